import pytest

from skpiano._utils import fill_docstring


@pytest.mark.parametrize("indentation", ["    ", ""], ids=["python 3.12", "python 3.13"])
def test_shared_text_takes_the_indentation_of_its_placeholder(indentation):
    def docstring(*lines):
        return "Summary.\n\n" + "".join(f"{indentation}{line}\n" for line in lines)

    parts = {"common": "\na : int\n    First.\nb : int\n    Second.\n"}
    filled = fill_docstring(docstring("{common}", "{other}"), parts)
    assert filled == docstring("a : int", "    First.", "b : int", "    Second.", "{other}")


def test_a_missing_docstring_stays_missing():
    assert fill_docstring(None, {"common": "Text."}) is None
