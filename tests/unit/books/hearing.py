"""What the tests of bank statements share."""

import pytest

from tests.banks import WRITERS

OWED = ("ab1001", 100), ("ab1002", 100), ("ab1003", 70)


each_format = pytest.mark.parametrize("write", WRITERS)


def left(books):
    return books.left(*(uid for uid, _ in OWED))


def paid(books):
    return books.uow.instruction("1-1").paid, 30 - books.left("ad")


def reasons(taken):
    return [each.reason for each in taken]
