"""Check a receipt: one operation, or a firm's part of it, and its proof up to a seal."""

from collections.abc import Collection
from typing import Literal, TypeVar

import msgspec

from commonday.audit import consents
from commonday.audit.operations import route_fault
from commonday.audit.proofs import check_signature, climb, hex_hash, operation_hash
from commonday.audit.shapes.common import Shape, Stated
from commonday.audit.shapes.ledger import Seal
from commonday.audit.shapes.operations import Assent, Leg, Order, Shown
from commonday.audit.verdict import Verdict

T = TypeVar("T")
_CHECKS = ("format", "route", "leg_amounts", "instructions", "inclusion", "seals", "signatures")


class Proof(Shape):
    index: int
    siblings: list[str]


class Receipt(Shape):
    format: Literal["commonday-receipt"]
    version: Literal[1]
    operation: Shown
    proof: Proof
    seal: Seal
    interim: bool = False
    """Its day is still open, so the service signed this operation alone."""


def verify_receipt(data: bytes, trusted_keys: Collection[str] = ()) -> Verdict:
    verdict = Verdict("receipt", _CHECKS, trusted_keys)
    try:
        _check(msgspec.json.decode(data, type=Receipt), verdict)
    except (msgspec.MsgspecError, ValueError, RecursionError) as error:
        verdict.fail("format", f"the receipt can't be read: {error!s:.200}")
        verdict.stopped = True
    return verdict


def _open(parts: list[Stated], shape: type[T]) -> tuple[list[T | None], list[str]]:
    shown = [None if list(p) == ["commitment"] else msgspec.convert(p, shape) for p in parts]
    return shown, [
        hex_hash(whole) if whole else msgspec.convert(part["commitment"], str)
        for whole, part in zip(shown, parts, strict=True)
    ]


def _check(receipt: Receipt, verdict: Verdict) -> None:
    op, seal, statement = receipt.operation, receipt.seal, receipt.seal.statement
    legs, leg_hashes = _open(op.legs, Leg)
    orders, order_hashes = _open(op.instructions, Order)
    if fault := route_fault(op.kind, legs):
        verdict.fail("route", fault)
    for leg in filter(None, legs):
        if (taken := sum(piece.amount_cents for piece in leg.fragments)) != op.amount_cents:
            verdict.fail("leg_amounts", f"a leg adds up to {taken}, not {op.amount_cents}")
    redirects = op.kind in ("path", "chain")
    shown = list(filter(None, orders))
    instructed = sum(order.amount_cents for order in shown)
    if op.pmr_cents != op.amount_cents * (len(legs) - redirects) or bool(orders) != redirects:
        verdict.fail("instructions", f"the PMR or the instructions are not those of a {op.kind}")
    elif redirects and len(shown) == len(orders) and instructed != op.amount_cents:
        verdict.fail("instructions", "the instructions don't add up to the amount")
    for order in shown if legs else ():
        first, last = legs[0], legs[-1]
        if (first and first.debtor != order.payer) or (last and last.creditor != order.payee):
            verdict.fail("instructions", f"instruction {order.id} doesn't join the route's ends")

    hashes = {"legs": leg_hashes, "instructions": order_hashes}
    if op.consents:
        assents, hashes["consents"] = _open(op.consents, Assent)
        verdict.checks.append("consents")
        if fault := consents.fault((statement.ledger, statement.nonce), op, legs, orders, assents):
            verdict.fail("consents", fault)
    leaf = operation_hash(op, hashes)
    siblings = [bytes.fromhex(sibling) for sibling in receipt.proof.siblings]
    root = climb(leaf, receipt.proof.index, statement.operations, siblings)
    if root is None or root.hex() != statement.root:
        verdict.fail("inclusion", "the operation and its proof don't lead to the seal's root")
    if op.day != statement.day:
        verdict.fail("seals", f"the seal is for {statement.day}, not {op.day}")
    if seal.totals is not None and hex_hash(seal.totals) != statement.totals_hash:
        verdict.fail("seals", "the totals are not those that the seal signs")
    check_signature(verdict, "interim seal" if receipt.interim else "seal", seal)
    verdict.facts = {
        "ledger": statement.ledger,
        "currency": statement.currency,
        "operation": op.id,
        "day": op.day,
        "kind": op.kind,
        "amount_cents": op.amount_cents,
        "legs_shown": len(legs) - legs.count(None),
        "legs": len(legs),
        "interim": receipt.interim,
    }
