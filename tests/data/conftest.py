import pytest

from episuite.core.problems import ScenarioError


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Writes text or bytes to table.csv. One file serves a module, since Hypothesis does not renew fixtures."""
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def refusal():
    def check(action, code, *words):
        with pytest.raises(ScenarioError) as caught:
            action()
        (problem,) = caught.value.problems
        assert problem.code == code, problem.message
        for word in words:
            assert word in problem.message

    return check
