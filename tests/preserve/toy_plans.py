"""Action plans for the toy formats."""

from daitss.preserve.plan_files import load_plans

HEAD = """
format = "Grid"
version = "3"
puids = ["toy/1"]
review = 2028-12-01
risk = "high"
strategy = "Move to meshes."
"""


def action(kind, *steps, more=""):
    return f'[[action]]\nkind = "{kind}"\nsteps = {list(steps)}\n{more}\n'


def plans_with(folder, *actions, head=HEAD):
    (folder / "grid.toml").write_text(head + "".join(actions))
    return load_plans(folder)
