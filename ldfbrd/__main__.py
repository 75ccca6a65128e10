from ldfbrd.cli import app

app(prog_name="ldfbrd")
