import pytest
from support import thermofmu


@pytest.fixture(scope="session")
def week(tmp_path_factory):
    """The starter scenario, cut to a week."""
    folder = tmp_path_factory.mktemp("my plant 100%")
    thermofmu("init", folder)
    scenario = folder / "scenario.toml"
    scenario.write_text(scenario.read_text() + "[time]\nstart = 2025-04-01\nstop = 2025-04-08\n")
    return scenario
