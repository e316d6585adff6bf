import ezdxf
import pytest

from gpulin.curves import CurveSet


@pytest.fixture
def svg(tmp_path):
    """Reads the body of an SVG file."""

    def read(body, head="", **options):
        path = tmp_path / "drawing.svg"
        names = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
        path.write_text(f'{head}<svg {names} viewBox="0 0 200 100">\n{body}</svg>', "utf-8")
        return CurveSet.from_svg(path, **options)

    return read


@pytest.fixture
def document():
    return ezdxf.new("R2010")
