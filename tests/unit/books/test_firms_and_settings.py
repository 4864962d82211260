import pytest

from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.events import FirmBlocked, FirmRegistered, MandateStated
from commonday.kernel.firms.register import MandateTerms, RegisterChange, binding_mandates, register
from commonday.kernel.refusals import ConflictError, RefusalError
from commonday.kernel.settings import PolicyChange, Settings, SettingsChange, changed, overlaid

ALDER = FirmRegistered(firm="A", aliases=["K-1"], name="Alder", iban="IBAN-A")
CHAINS = Settings(policy=Policy("deadline", max_cycle=5, max_legs=4), grace_days=2)


def test_the_register_keeps_what_a_change_leaves_out_and_every_earlier_alias():
    entry = register(ALDER, RegisterChange(name=None, aliases=["A", "K-0"]), in_use={"A"})
    assert entry == FirmRegistered(firm="A", aliases=["K-0", "K-1"], iban="IBAN-A")


def test_a_firm_of_its_own_cannot_become_an_alias():
    with pytest.raises(ConflictError, match="'B' is a firm of its own"):
        register(ALDER, RegisterChange(aliases=["B"]), in_use={"B"})


def test_a_mandate_takes_what_it_leaves_out_from_the_default_and_can_lift_a_limit():
    default = Mandate(max_acceleration_days=5, max_exposure_cents=100)
    assert overlaid(default, MandateTerms(max_exposure_cents=None)) == Mandate(True, True, 5)


def test_a_mandate_that_allows_nobody_still_allows_nobody_once_its_firms_are_resolved():
    mandate = Mandate(pay_only=frozenset(), never_pay=frozenset({"k-1"})).renamed(str.upper)
    assert (mandate.pay_only, mandate.paid_only_by, mandate.firms) == (set(), None, {"K-1"})


def test_a_block_overrules_a_mandate_until_it_is_lifted():
    stated = [MandateStated(firm=firm, mandate=Mandate()) for firm in "AB"]
    blocks = [FirmBlocked(firm="A", blocked=True), FirmBlocked(firm="B", blocked=False)]
    found = binding_mandates([*stated, MandateStated(firm="C")], blocks)
    assert {firm: mandate.takes_part for firm, mandate in found.items()} == {"A": False, "B": True}


def test_a_change_of_one_setting_keeps_the_others():
    after = changed(CHAINS, SettingsChange(policy=PolicyChange(notice_days=0)), {"UTC"})
    assert after == Settings(policy=Policy("deadline", 5, notice_days=0, max_legs=4), grace_days=2)


def test_chains_go_with_the_policy_that_makes_them():
    after = changed(CHAINS, SettingsChange(policy=PolicyChange(name="path")), {"UTC"})
    assert after.policy == Policy("path", max_cycle=5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (SettingsChange(timezone="Mars/Olympus"), "time zone"),
        (SettingsChange(policy=PolicyChange(name="best")), "no such policy"),
        (SettingsChange(policy=PolicyChange(name="path", max_legs=3)), "make chains"),
    ],
)
def test_settings_that_cannot_work_are_refused(change, words):
    with pytest.raises(RefusalError, match=words):
        changed(CHAINS, change, {"UTC"})
