# Each target makes its own virtual environment. docs/development.md explains them.
PYTHON ?= $(shell command -v python3.11 >/dev/null && python3.11 -V >/dev/null 2>&1 && echo python3.11 || echo python3)
ARGS ?=

.PHONY: demo example airspace test lint bench refresh revision clean

demo: .venv-demo/ready
	@.venv-demo/bin/gridsql demo $(ARGS)

example: .venv-example/ready
	@.venv-example/bin/python -m examples.checkins $(ARGS)

airspace: .venv-example/ready
	@.venv-example/bin/python -m examples.airspace $(ARGS)

test: .venv-test/ready
	@.venv-test/bin/python -m tests.harness $(ARGS)

lint: .venv-lint/ready
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/lint-imports --no-cache
	.venv-lint/bin/mypy

bench: .venv-bench/ready
	@.venv-bench/bin/python -m benchmarks $(ARGS)

# After a change to sql/: `revision` adds a revision, and `refresh` amends the newest, if no one has installed it yet.
refresh revision: .venv-test/ready
	@.venv-test/bin/python -m tools.refresh $(if $(filter revision,$@),--new-revision)

clean:
	rm -rf .venv-* build dist

.venv-%/ready: pyproject.toml
	@$(PYTHON) tools/make_venv.py .venv-$* -e '.[$*]'
	@touch $@
