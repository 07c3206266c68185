from mrpop.judgement.layers import as_fitted
from mrpop.settings.project import Project


def test_a_scenario_can_return_to_a_default_and_keeps_what_it_does_not_state():
    project = Project(
        projection={"base_year": 2020},
        models={"fertility": {"specification": "published", "since": 2000}},
        scenarios={"plain": {"models": {"fertility": {"specification": "default"}}}},
    )
    for settings in (project, Project.model_validate(project.model_dump(mode="json"))):
        fertility = as_fitted(settings, "plain").models.fertility
        assert (fertility.specification, fertility.since) == ("default", 2000)
