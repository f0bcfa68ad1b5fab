"""Reads IR text, and refuses a program that breaks the rules of its nodes."""

import re
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np
from lark import Token, v_args

from qspc import limits
from qspc.errors import InputError
from qspc.grammar.ir.values import Entries, Term, Value, ValueBuilder, unitarity_errors
from qspc.grammar.parsing import MistakeError, Source, check_nesting, either, parse_tree, start_of, transform
from qspc.ir import nodes as ir
from qspc.ir.gate_set import KINDS, Kind
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import DenseState, SparseState
from qspc.ir.tableau import TableauState
from qspc.ir.text import FORMAT_VERSION, MAGIC
from qspc.linalg import thresholds
from qspc.linalg.arrays import norm

_STEP_GATES = ("h", "s", "sdg", "t", "tdg", "x", "y", "z")
_COMMENT = re.compile(r"#.*")
_HEADER = re.compile(rf"\s*{MAGIC}[ \t]+(\S+)")


def parse_program(text: str, name: str = "<text>") -> ir.Program:
    """The program that the text describes. `name` is for error messages."""
    source = Source(name, _COMMENT.sub("", text.removeprefix("\ufeff")))
    try:
        body = _without_header(source.text)
        check_nesting(body)
        program: ir.Program = transform(_ProgramBuilder(), parse_tree("ir/program", body))
    except MistakeError as mistake:
        raise source.locate(mistake) from None
    return program


def _without_header(text: str) -> str:
    header = _HEADER.match(text)
    if header is None:
        raise MistakeError(len(text) - len(text.lstrip()), f"IR text must begin with '{MAGIC} {FORMAT_VERSION}'")
    if header[1] != str(FORMAT_VERSION):
        message = f"IR format version {header[1][:20]} is unknown: this qspc reads version {FORMAT_VERSION}"
        raise MistakeError(header.start(1), f"{message}; use the qspc that wrote the file")
    return " " * header.end() + text[header.end() :]


class _Placed(NamedTuple):
    keyword: Token
    node: ir.Node


@v_args(inline=True)
class _ProgramBuilder(ValueBuilder):
    """One method for each rule of program.lark from the nodes up."""

    def start(self, width: int, *parts: Any) -> ir.Program:
        settings: dict[str, Any] = {}
        for keyword, value in parts[:-1]:
            if keyword in settings:
                raise MistakeError(keyword, f"'{keyword}' is given twice; keep one")
            settings[str(keyword)] = value
        nodes = tuple(child.node for child in parts[-1])
        body = nodes[0] if len(nodes) == 1 else ir.Sequence(nodes)
        return replace(ir.Program(width, body, thresholds.EXACT), **settings)

    def width(self, count: Token) -> int:
        if int(count) > limits.CIRCUIT_QUBITS:
            raise MistakeError(count, f"a program has at most {limits.CIRCUIT_QUBITS:,} qubits, not {int(count):,}")
        self.qubit_count = int(count)
        return self.qubit_count

    def setting(self, keyword: Token, value: Any) -> tuple[Token, float | str | ir.Qubits | ir.Placement]:
        if keyword == "placement":
            return keyword, self._placement(keyword, *value)
        if keyword == "data":
            return keyword, self._distinct(value)
        if keyword == "goal":
            if value not in get_args(ir.Guarantee):
                raise MistakeError(value, f"unknown goal '{value}'; use {either(get_args(ir.Guarantee))}")
            return keyword, str(value)
        if value.real < 0:
            raise MistakeError(value.offset, "the tolerance cannot be negative")
        return keyword, value.real

    def placement(self, qubits: list[Token], sites: list[Token]) -> tuple[list[Token], list[Token]]:
        return qubits, sites

    def _placement(self, keyword: Token, qubits: list[Token], sites: list[Token]) -> ir.Placement:
        if not len(qubits) == len(sites) == len(set(map(int, sites))):
            raise MistakeError(keyword, "a placement needs a different qubit of the target for each qubit before '->'")
        return dict(zip(self._distinct(qubits), map(int, sites), strict=True))

    def qubits(self, *tokens: Token) -> list[Token]:
        return list(tokens)

    def nodes(self, *children: _Placed) -> tuple[_Placed, ...]:
        return children

    def group(self, keyword: Token, children: tuple[_Placed, ...]) -> _Placed:
        if keyword == "parallel":
            _check_disjoint(children)
        group = ir.Parallel if keyword == "parallel" else ir.Sequence
        return _Placed(keyword, group(tuple(child.node for child in children)))

    def prepare(self, keyword: Token, tokens: list[Token], written: Value | list[Term]) -> _Placed:
        qubits = self._distinct(tokens)
        if isinstance(written, Value):
            _check_size(written.offset, len(written.value), len(qubits), "amplitudes")
        state = DenseState(written.value) if isinstance(written, Value) else _sparse_state(written, len(qubits))
        with np.errstate(all="ignore"):
            length = norm(state.amplitudes)
        _check_norm(keyword, length)
        return _Placed(keyword, ir.Prepare(qubits, state))

    def chain(self, keyword: Token, tokens: list[Token], *sites: Value) -> _Placed:
        qubits = self._distinct(tokens)
        if len(sites) != len(qubits):
            raise MistakeError(keyword, f"a chain needs a site for each qubit, not {len(sites)} for {len(qubits)}")
        return _Placed(keyword, ir.Prepare(qubits, _mps_state(keyword, sites)))

    def stabilizers(self, keyword: Token, tokens: list[Token], phase: Value | None, *strings: Token) -> _Placed:
        qubits = self._distinct(tokens)
        try:
            state = TableauState.from_strings(list(map(str, strings)))
        except InputError as error:
            raise MistakeError(keyword, str(error)) from None
        if state.width != len(qubits):
            raise MistakeError(keyword, f"generators need a letter for each qubit, not {state.width} for {len(qubits)}")
        return _Placed(keyword, ir.Prepare(qubits, replace(state, phase=0.0 if phase is None else phase.real)))

    def multiplexer(
        self, keyword: Token, target: Token, controls: list[Token] | None, fresh: Token | None, *runs: Entries
    ) -> _Placed:
        qubits = self._distinct([target, *(controls or [])])
        table, weights = (np.concatenate(column) for column in zip(*runs, strict=True))
        _check_size(start_of(keyword), len(table), len(qubits) - 1, "entries")
        return _Placed(keyword, ir.Multiplexer(qubits[0], qubits[1:], table, weights, fresh is not None))

    def isometry(self, keyword: Token, tokens: list[Token], matrix: Value) -> _Placed:
        qubits, (rows, columns) = self._distinct(tokens), matrix.value.shape
        _check_size(matrix.offset, rows, len(qubits), "rows")
        if columns > rows or unitarity_errors(matrix.value) > thresholds.UNITARITY:
            raise MistakeError(matrix.offset, f"the columns are not orthonormal to within {thresholds.UNITARITY}")
        return _Placed(keyword, ir.Isometry(qubits, matrix.value))

    def copy(self, keyword: Token, sources: list[Token], targets: list[Token], chained: Token | None) -> _Placed:
        if len(sources) != len(targets):
            raise MistakeError(keyword, f"copy needs a target for each source, not {len(targets)} for {len(sources)}")
        qubits = self._distinct(sources + targets)
        return _Placed(keyword, ir.Copy(qubits[: len(sources)], qubits[len(sources) :], chained is not None))

    def diagonal(self, keyword: Token, tokens: list[Token], entries: Value) -> _Placed:
        qubits = self._distinct(tokens)
        _check_size(entries.offset, len(entries.value), len(qubits), "entries")
        with np.errstate(all="ignore"):
            if not np.abs(np.abs(entries.value) - 1).max() <= thresholds.UNITARITY:
                raise MistakeError(entries.offset, f"each entry must have modulus 1, to within {thresholds.UNITARITY}")
        return _Placed(keyword, ir.Diagonal(qubits, entries.value))

    def gates(self, keyword: Token, phase: Value | None, *runs: Gates) -> _Placed:
        return _Placed(keyword, replace(Gates.join(runs), phase=0.0 if phase is None else phase.real))

    def ancillas(self, keyword: Token, tokens: list[Token], children: tuple[_Placed, ...]) -> _Placed:
        return _Placed(
            keyword, ir.Ancillas(self._distinct(tokens), ir.in_sequence(*(child.node for child in children)))
        )

    def conjunction(self, keyword: Token, left: Token, right: Token, target: Token, undo: Token | None) -> _Placed:
        first, second, product = self._distinct([left, right, target])
        return _Placed(keyword, ir.And(first, second, product, undo is not None))

    def step(self, *names: Token) -> tuple[Kind, ...]:
        for name in names:
            if name not in _STEP_GATES:
                raise MistakeError(name, f"a step cannot hold '{name}'; use {either(_STEP_GATES)}")
        return tuple(KINDS[name] for name in names)

    def switch(self, qubit: Token, word: Token) -> tuple[Token, Token]:
        return qubit, word

    def words(self, *tokens: Token) -> list[Token]:
        return [token for token in tokens if token.type == "BITSTRING"]

    def lookup(self, keyword: Token, target: Token, *parts: Any) -> _Placed:
        *lists, step, switch, undo, words = parts
        controls, low, high, spare = (self._distinct(tokens or []) for tokens in lists)
        self._distinct([target, *(lists[0] or []), *(lists[3] or []), *(switch or ())[:1]])
        _check_size(start_of(keyword), len(words), len(controls), "words")
        for word in [*words, *(switch or ())[1:]]:
            if len(word) != len(words[0]):
                raise MistakeError(word, f"this word has {len(word)} steps, and the first has {len(words[0])}")
        signs = np.equal(np.frombuffer("".join(words).encode(), np.uint8).reshape(len(words), -1).T, ord("1"))
        node = ir.Lookup(int(target), controls, signs, step, low, high, spare, undo=undo is not None)
        _check_tables(keyword, node)
        if switch is not None:
            node = replace(node, switch=int(switch[0]), off=tuple(bit == "1" for bit in switch[1]))
        return _Placed(keyword, node)

    def measure(self, keyword: Token, qubit: Token, bit: Token) -> _Placed:
        return _Placed(keyword, ir.Measure(self._distinct([qubit])[0], _classical_bit(bit)))

    def condition(self, keyword: Token, bit: Token, gates: _Placed) -> _Placed:
        assert isinstance(gates.node, Gates)
        return _Placed(keyword, ir.Condition(_classical_bit(bit), gates.node))

    def _distinct(self, tokens: list[Token]) -> ir.Qubits:
        seen: set[int] = set()
        for token in tokens:
            if int(token) >= self.qubit_count:
                message = f"qubit {token} is out of range: the program has {self.qubit_count}, counted from 0"
                raise MistakeError(token, message)
            if int(token) in seen:
                raise MistakeError(token, f"qubit {token} is repeated")
            seen.add(int(token))
        return tuple(map(int, tokens))


def _check_size(offset: int, size: int, qubits: int, items: str) -> None:
    if qubits > limits.DENSE_QUBITS:
        raise MistakeError(offset, f"a list of {items} may span at most {limits.DENSE_QUBITS} qubits, not {qubits}")
    if size != 1 << qubits:
        raise MistakeError(offset, f"expected {1 << qubits} {items} for {qubits} qubit(s), found {size}")


def _classical_bit(token: Token) -> int:
    if int(token) >= limits.CIRCUIT_QUBITS:
        raise MistakeError(token, f"classical bits are counted from 0 to {limits.CIRCUIT_QUBITS - 1:,}")
    return int(token)


def _check_tables(keyword: Token, node: ir.Lookup) -> None:
    rest = len(node.controls) - len(node.low).bit_length() - len(node.high).bit_length()
    if rest < 0 or any(len(table) & (len(table) + 1) for table in (node.low, node.high)):
        raise MistakeError(keyword, "'low' and 'high' each list the 2^k - 1 products of k controls of their own")
    if len(node.spare) < (needed := rest + bool(node.high)):
        raise MistakeError(keyword, f"this lookup needs {needed} spare qubit(s), not {len(node.spare)}")


def _check_norm(keyword: Token, length: float) -> None:
    if not abs(length - 1) <= thresholds.UNITARITY:
        message = f"the state is not normalised: its norm is {length!r}, not within {thresholds.UNITARITY} of 1"
        raise MistakeError(keyword, message)


def _mps_state(keyword: Token, sites: tuple[Value, ...]) -> MatrixProductState:
    """Sites that are canonical keep their very numbers, so that printed text reads back without loss."""
    tensors, bond = [], 1
    for offset, matrix in sites:
        if len(matrix) != 2 * bond:
            raise MistakeError(offset, f"expected {2 * bond} rows after a bond of {bond}, found {len(matrix)}")
        tensors.append(matrix.reshape(bond, 2, -1))
        bond = matrix.shape[1]
    try:
        state, log_norm = MatrixProductState.from_tensors(tensors)
    except InputError as error:
        raise MistakeError(keyword, str(error)) from None
    with np.errstate(over="ignore"):
        _check_norm(keyword, float(np.exp(log_norm)))
    if all(unitarity_errors(site.value) <= thresholds.NEGLIGIBLE for site in sites):
        common = np.result_type(*{tensor.dtype for tensor in tensors})
        return MatrixProductState(tuple(tensor.astype(common) for tensor in tensors))
    return state


def _check_disjoint(children: tuple[_Placed, ...]) -> None:
    used: set[int] = set()
    for keyword, node in children:
        qubits = node.qubits
        if shared := used.intersection(qubits):
            raise MistakeError(keyword, f"children of 'parallel' overlap on qubit {min(shared)}; use 'sequence'")
        used.update(qubits)


def _sparse_state(terms: list[Term], width: int) -> SparseState:
    seen: set[str] = set()
    for offset, label, amplitude in terms:
        if len(label) != width:
            raise MistakeError(offset, f"the bitstring has {len(label)} bits for {width} qubit(s)")
        if label in seen:
            raise MistakeError(offset, "the bitstring is repeated")
        if amplitude == 0:
            raise MistakeError(offset, "a sparse state lists only non-zero amplitudes; leave this one out")
        seen.add(label)
    characters = np.frombuffer("".join(term.label for term in terms).encode(), np.uint8).reshape(-1, width)
    return SparseState(characters[:, ::-1] == ord("1"), np.array([term.amplitude for term in terms]))
