# mrpop's deployments. `mrpop serve PROJECT` registers them for one project, and runs their worker.
# To register them on an office's server, copy this file to the project's folder (see docs/operations.md):
#   MRPOP_PROJECT=/srv/projections/mrpop.yaml prefect deploy --all
name: mrpop

# The flows come from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

definitions:
  project: &project
    project: "{{ $MRPOP_PROJECT }}"
  pool: &pool
    name: mrpop

deployments:
  - name: scheduled-release
    entrypoint: mrpop.flows.deployed.scheduled_release
    parameters: *project
    work_pool: *pool
    schedules:
      - cron: "0 6 * * 1"   # `operations.schedule` and `operations.timezone` replace these in `mrpop serve`
        timezone: UTC
        slug: release

  - name: rerun
    entrypoint: mrpop.flows.deployed.rerun
    parameters: *project
    work_pool: *pool

  - name: backtest
    entrypoint: mrpop.flows.deployed.backtest
    parameters: *project
    work_pool: *pool

  - name: crosscheck
    entrypoint: mrpop.flows.deployed.crosscheck
    parameters: *project
    work_pool: *pool
