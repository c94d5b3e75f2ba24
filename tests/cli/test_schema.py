from daitss.cli.commands.schema import _files_in


def test_what_is_hidden_in_a_folder_of_schemas_is_left_out(tmp_path):
    folder = tmp_path / ".checkout"
    for name in ("parts/note.dtd", ".DS_Store", ".git/HEAD", "parts/._note.xsd"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    assert _files_in([folder]) == [folder / "parts" / "note.dtd"]
