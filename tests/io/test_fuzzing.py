"""A short run of the fuzzer's check, and what long runs have found."""

import pytest
from fuzzing import OPTIONS, STORED, Parsers
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

PIECES = [
    *(each.encode() for each in '\n,; \t"#-.0x[]{\0é²٣'),
    *(b"", b"9" * 400, b"e999", b"nan", b"-inf", b"null", b"true", b"_re", b"mm", b"dB"),
]
STORED_SWEEP = (STORED / "sweep" / "sweep.json").read_bytes()
FINDINGS = [b"\x08\0" + STORED_SWEEP.replace(b'"elements"', b'"elem?nts"')]  # named no file


@pytest.fixture(scope="module")
def parsers(tmp_path_factory):
    return Parsers(tmp_path_factory.mktemp("fuzzed"))


@settings(
    derandomize=True,
    database=None,
    max_examples=2000,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(data=st.data())
@pytest.mark.long
def test_any_input_gives_a_result_or_a_clear_error(parsers, data):
    sample = data.draw(st.sampled_from(parsers.samples()))
    content = sample[2:]
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        piece = data.draw(st.sampled_from(PIECES) | st.binary(max_size=3))
        cut = data.draw(st.sampled_from([0, 1, 2, 9, 999]))
        content = content[:at] + piece + content[at + cut :]
    parsers.check(bytes([sample[0], data.draw(st.integers(0, len(OPTIONS)))]) + content)


@pytest.mark.parametrize("finding", FINDINGS, ids=lambda finding: repr(finding)[:40])
def test_findings(parsers, finding):
    parsers.check(finding)
