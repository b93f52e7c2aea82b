PYTHON ?= python3
HOST ?= 127.0.0.1
PORT ?= 8000
BIN := .venv/bin

.PHONY: serve kernels test test-e2e lint bench bench-bodies bench-load bench-planner study openapi warnings compose figures lock

serve: .venv/base.done
	$(BIN)/noma-planner serve --host $(HOST) --port $(PORT)

# Once, or each of the tests' processes would compile for itself.
kernels: .venv/dev.done
	$(BIN)/python -m noma_planner.kernels

test: kernels
	$(BIN)/pytest -q -n 2 --dist worksteal --ignore tests/e2e -m 'not slow'

# Needs Chromium, Firefox, GNU Octave, npm, nginx and docker-compose; .ci/run installs them on Debian.
test-e2e: .venv/e2e.done kernels
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder -m slow

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: kernels
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.scheduling
	$(BIN)/python -m benchmarks.compare
	$(BIN)/python -m benchmarks.tables
	$(BIN)/python -m benchmarks.loop
	$(BIN)/python -m benchmarks.network
	$(BIN)/python -m benchmarks.evaluation
	$(BIN)/python -m benchmarks.batch
	$(BIN)/python -m benchmarks.feedback speed
	$(BIN)/python -m benchmarks.lb1

bench-bodies: .venv/dev.done
	$(BIN)/python -m benchmarks.bodies

# LOAD picks parts, such as LOAD=overload.
bench-load: kernels
	$(BIN)/python -m benchmarks.load $(LOAD)

bench-planner: kernels
	$(BIN)/python -m benchmarks.planner
	$(BIN)/python -m benchmarks.schedule_quality
	$(BIN)/python -m benchmarks.loop_quality
	$(BIN)/python -m benchmarks.tuning
	$(BIN)/python -m benchmarks.feedback gain nr wide

# STUDY takes its options, such as STUDY='--scale 5 --dask tcp://HOST:8786'.
study: .venv/base.done
	$(BIN)/python -m benchmarks.study docs/figures $(STUDY)

openapi: .venv/base.done
	$(BIN)/python -c 'import json, service.app as s; print(json.dumps(s.app.openapi(), indent=1))' > openapi/openapi.json

warnings: .venv/base.done
	$(BIN)/python -X utf8 -c 'import noma_planner.scenario.warning_codes as w; print(w.manual_page(), end="")' > docs/warnings.md

compose: .venv/base.done
	$(BIN)/python deploy/pass_settings.py

figures: .venv/base.done
	$(BIN)/noma-planner figures docs/figures
	$(BIN)/noma-planner sweep --users examples/own_plan.csv --antennas 4 --power-dbm 40 --feedback-bits 40 \
		--noise-dbm -94 --schemes joint,given --target-rate 0.5 --values 30:2:50 --chart docs/figures/outage.svg
	$(BIN)/noma-planner run examples/urban.json --chart docs/figures/run.svg

# Pin the newest versions that pyproject.toml allows.
lock:
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/pip install -q '.[e2e]'
	build/lock/bin/pip list --format freeze --exclude noma-planner --exclude pip --exclude setuptools > constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# If this replaces a plain install, pip leaves its compiled kernels behind, in a folder that would hide the engine.
.venv/%.done: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e '.$(if $(filter base,$*),,[$*])'
	rm -rf .venv/lib/python*/site-packages/noma_engine
	touch $@
