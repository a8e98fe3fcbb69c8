PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f -not -name '*.pyc')
CPP := $(shell find cpp -name '*.?pp')

.PHONY: demo test long-test docs pictures wheel properties fuzz lint bench papers native-test sanitize clean

demo: $(VENV)/has-plot
	mkdir -p demo
	$(BIN)/arraysynth run examples/problems/thinned48.toml --out demo/result.json --plot demo/design.png
	@echo "Saved demo/result.json and demo/design.png"

test: $(VENV)/has-test
	OMP_WAIT_POLICY=passive $(BIN)/pytest -q -n 2 --durations=5 -m "not long"

long-test: $(VENV)/has-test
	OMP_WAIT_POLICY=passive $(BIN)/pytest -q -n 2 --durations=5 -m long

docs: $(VENV)/has-docs
	rm -rf docs/api
	$(BIN)/sphinx-build -q -E -W --keep-going docs build/site
	@echo "Open build/site/index.html"

pictures: $(VENV)/has-plot $(VENV)/has-pandas
	PATH="$(abspath $(BIN)):$$PATH" MPLBACKEND=agg $(BIN)/python docs/pages.py >/dev/null

# The C++ library is linked in, so that only glibc decides where the wheel runs.
wheel: $(VENV)/tools
	rm -rf build/plain dist
	$(BIN)/pip install -q auditwheel patchelf
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip wheel -q --no-deps --no-build-isolation -w build/plain . \
	    -Ccmake.define.CMAKE_MODULE_LINKER_FLAGS="-static-libstdc++ -static-libgcc -Wl,--exclude-libs,ALL"
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/auditwheel repair -w dist build/plain/*.whl

properties: long-test
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 tests/pattern/test_true_levels.py tests/io/test_habits.py --cases 2000
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 tests/crossing --cases 2000 --crossings 5000

# Ten minutes, at most 10 s and 2 GB for one input. A finding is saved under build/fuzz.
fuzz: $(VENV)/has-fuzz
	mkdir -p build/fuzz
	$(BIN)/python tests/support/fuzzing.py -max_total_time=600 -timeout=10 -rss_limit_mb=2048 \
	    -max_len=8192 -artifact_prefix=build/fuzz/

bench: $(VENV)/has-bench
	$(BIN)/pytest bench -q --benchmark-quiet --timeout 3600

papers: $(VENV)/built
	$(BIN)/python -m bench.papers

lint: $(VENV)/has-lint $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	rm -rf build/manual && $(BIN)/python docs/pages.py --types build/manual
	$(BIN)/mypy --config-file docs/mypy.ini build/manual examples
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	BIN=$(BIN) .ci/tidy

native-test: $(VENV)/tools
	BIN=$(BIN) .ci/native

sanitize: $(VENV)/has-test
	BIN=$(BIN) .ci/sanitize

$(VENV)/tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q --upgrade pip scikit-build-core pybind11 cmake ninja
	touch $@

$(VENV)/built: $(VENV)/tools $(SOURCES)
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip install -q --no-build-isolation -Cbuild-dir=build/wheel .
	touch $@

.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: pyproject.toml | $(VENV)/built
	$(BIN)/pip install -q "arraysynth-fast[$*]"
	touch $@

clean:
	rm -rf $(VENV) build demo dist docs/api
