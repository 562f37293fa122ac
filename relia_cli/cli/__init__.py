"""The command line: flags from the options, exit codes and signals. The only importer of Typer."""
