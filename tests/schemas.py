"""Generated payment files, and a check of them against banks' schemas.

    python -m tests.schemas FOLDER [SEEDS]

The folder may have any of the schemas named in `APPLIES`, at any depth.
"""

import random
import sys
from collections import Counter
from pathlib import Path

from lxml import etree
from stdnum import iban as ibans
from stdnum.be import ogm_vcs
from stdnum.ch import esr
from stdnum.iso7064 import mod_97_10

from commonday.formats.bank import pain001, sepa
from commonday.kernel import events as ev
from commonday.kernel.invoice import Details, Invoice
from commonday.kernel.payment_runs import file_transfers, issuing, selection
from commonday.kernel.payment_runs.payment_run import Wanted
from commonday.kernel.refusals import ConflictError
from commonday.kernel.terms import PaymentTerms, SplitPayment
from tests.memory import START, MemoryLedger

V9, V3 = ev.FileFormat
APPLIES = {
    "pain.001.001.09.xsd": lambda version, country, is_sepa: version is V9,
    "pain.001.001.03.xsd": lambda version, country, is_sepa: version is V3,
    "pain.001.001.09_GBIC_5.xsd": lambda *file: file == (V9, "DE", True),
    "pain.001.001.03_GBIC_3.xsd": lambda *file: file == (V3, "DE", True),
    "pain.001.001.09.ch.03.xsd": lambda *file: file[0] is V9 and file[1] in ("CH", "LI"),
}
BANKS = {
    "DE": ("37040044", 10),
    "BE": ("", 12),
    "PL": ("10501012", 16),
    "CH": ("00762", 12),
    "QR": ("31999", 12),
    "LI": ("08810", 12),
    "GB": ("NWBK", 14),
    "RS": ("", 18),
    "TR": ("", 22),
}
NAMES = ["Ålder & Søn", "Дорожное управление №1 " * 5, "<b>'B'</b>", "株式会社", "Ž", "🙂", None]
WORDS = ["Zürich", "Straße des 17. Juni " * 3, "Łódź", "12 a/b", "ß" * 16, "Ж" * 16]


def account(country, number=1):
    bank, digits = BANKS[country]
    start, rest = country.replace("QR", "CH"), f"{bank}{number:0{digits}}"
    return start + ibans.calc_check_digits(f"{start}00{rest}") + rest


def rf(number):
    return f"RF{mod_97_10.calc_check_digits(f'{number}RF')}{number}"


def belgian(number):
    digits = f"{number:010}"
    digits += ogm_vcs.calc_check_digits(digits)
    return f"+++{digits[:3]}/{digits[3:7]}/{digits[7:]}+++"


def qr(number):
    return f"{number:026}{esr.calc_check_digit(str(number))}"


def _firm(pick, firm, country):
    word = lambda: pick.choice([*WORDS, None])  # noqa: E731
    place = ev.PostalAddress(
        town=pick.choice(WORDS), country="CH", street=word(), building=word(), postcode=word()
    )
    bics = [f"BANK{country.replace('QR', 'CH')}{end}" for end in ("2A", "ZZXXX")]
    return ev.FirmRegistered(
        firm=firm,
        aliases=[],
        name=pick.choice(NAMES),
        iban=account(country, pick.randrange(10**9)),
        bic=pick.choice([*bics, *bics, None]),
        postal_address=pick.choice([place, place, place, None]),
    )


def _row(pick, n, payee):
    cents, number = pick.choice([1, 99, 123_456, 10**11 + 5]), pick.randrange(1, 10**9)
    reference = pick.choice([None, None, rf(number), belgian(number), qr(number), "Nº 7 <&> " * 20])
    split = SplitPayment(vat_cents=cents // 5 + 1, gross_cents=cents, tax_id="1234563218")
    terms = PaymentTerms(
        payment_reference=reference, split_payment=split if pick.random() < 0.15 else None
    )
    due = START + pick.choice([0, 3, 30])
    return Invoice(f"i{n}", "P", payee, cents, START, due), Details(f"Nr. {n}/ü", terms=terms)


def generated(seed):
    """One payer's files, each with its format, its country and whether it is SEPA."""
    pick, ledger = random.Random(seed), MemoryLedger()
    home = pick.choice(["DE", "DE", "CH", "CH", "LI", "PL", "GB", "BE"])
    local = {"CH": "CHF", "PL": "PLN", "GB": "GBP"}.get(home, "JPY")
    ledger.uow.currency = currency = pick.choice(["EUR", "EUR", local])
    register = [_firm(pick, "P", home)]
    register += [_firm(pick, f"F{n}", pick.choice([home, *BANKS])) for n in range(6)]
    ledger.send([_row(pick, n, f"F{pick.randrange(6)}") for n in range(20)])
    uow, names = ledger.uow, {entry.firm: entry.name for entry in register}
    wanted = Wanted(include_invoices=True, all_schemes=True, format=pick.choice([V9, V9, V3]))
    bank = selection.bank(uow.today, sepa.spelled, register, names)
    try:
        files, _ = issuing.issue(uow, "P", ([*uow.invoices], []), wanted, bank, "P")
    except ConflictError:
        return
    for number, issued in files.items():
        file = file_transfers.opened(uow, number, issued)
        data = pain001.write(file, issued.accounts["P"], "2025-01-01T09:00:00Z", currency)
        yield (wanted.format, home, issued.transfers[0].sepa), data


def check(folder, seeds):
    """How many files each schema was given, and what it found wrong."""
    found = {name: path for name in APPLIES for path in sorted(Path(folder).rglob(name))}
    schemas = {name: etree.XMLSchema(file=str(path)) for name, path in found.items()}
    checked, faults = Counter(), []
    for seed in seeds:
        for kind, data in generated(seed):
            for name in (name for name in schemas if APPLIES[name](*kind)):
                checked[name] += 1
                if not schemas[name].validate(etree.fromstring(data)):
                    faults.append(f"seed {seed}, {name}: {schemas[name].error_log[0].message}")
    return checked, faults


if __name__ == "__main__":
    checked, faults = check(sys.argv[1], range(int(sys.argv[2]) if sys.argv[2:] else 1000))
    for name in APPLIES:
        print(f"{name}: {checked[name] or 'no'} files checked")
    print(*faults[:20], f"{len(faults)} failed", sep="\n")
    sys.exit(bool(faults or not checked))
