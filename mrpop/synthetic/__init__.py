"""A simulated country with known rates, for demonstrations and for checking the models."""

from mrpop.synthetic.country import simulate_country
from mrpop.synthetic.files import write_country
from mrpop.synthetic.provinces import simulate_provinces, write_provinces
