# The checks of CI that take seconds, run from the project's own environment so that their versions agree.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: Lint Python
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: Format Python
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: djlint
        name: Format templates
        entry: .venv/bin/djlint --reformat --quiet
        language: system
        files: ^templates/.*\.html$
      - id: import-linter
        name: Check the order of imports
        entry: .venv/bin/lint-imports
        language: system
        types: [python]
        pass_filenames: false
