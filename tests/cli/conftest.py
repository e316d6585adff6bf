import pytest

from gpulin._cli.main import main


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Writes the files, and gives the exit status, the output and the messages."""
    monkeypatch.chdir(tmp_path)

    def call(command, **files):
        for name, data in files.items():
            (tmp_path / f"{name}.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return main(["roots", *command.split()]), *capsys.readouterr()

    return call
