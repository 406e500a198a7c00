"""The built firmware, loaded afresh for each mission so that no static variable outlives one."""

import _ctypes
import ctypes

import numpy as np

from fadetree.firmware.exchange import Slot, Trouble
from fadetree.firmware.folder import Firmware
from fadetree.firmware.isolation import shared_numbers
from fadetree.support.arrays import Floats
from fadetree.support.compiled import call_at
from fadetree.support.errors import Undecided

_loaded: list[ctypes.CDLL] = []


class Bench:
    """`settings` are those of the slots from `PARTS` to `IS_ACKNOWLEDGED`.

    Attributes:
        address: that of the harness, which takes `numbers`.
        trouble, moment: what the next missions meet, and in which period.
    """

    def __init__(self, firmware: Firmware, settings: list[float], first_input: Floats) -> None:
        self._firmware, self._settings, self._first_input = firmware, settings, first_input
        self.numbers, self.address = shared_numbers(), 0
        self.trouble, self.moment = Trouble.NONE, 0
        self._y = Slot.READINGS + 1 + firmware.context
        self._changes = self._y + 2 * firmware.outputs

    def begin(self) -> None:
        """Before a mission."""
        while _loaded:
            _ctypes.dlclose(_loaded.pop()._handle)
        try:
            _loaded.append(ctypes.CDLL(self._firmware.library))
        except OSError as error:
            lacks = str(error).rpartition(".so: ")[2]
            raise Undecided(f"The C in {self._firmware.folder} does not link: {lacks}.") from None
        self.address = ctypes.cast(_loaded[0].run_a_period, ctypes.c_void_p).value or 0
        self.numbers[Slot.BEGINS : Slot.ARRIVES] = [1, *self._settings, self.trouble, self.moment]
        self.numbers[self._changes + 1 :][: len(self._first_input)] = self._first_input

    def period(self, y: Floats, r: Floats, arrives: bool, wait: int) -> Floats:
        """One with no plant. Returns the input that it would feel at the end."""
        numbers, width = self.numbers, 1 + self._firmware.inputs
        numbers[Slot.ARRIVES : Slot.HEARD] = arrives, wait / numbers[Slot.PARTS], wait
        numbers[Slot.READINGS : self._y] = np.nan
        numbers[self._y : self._changes] = np.append(y, r)
        call_at(self.address, numbers)
        end = self._changes + int(numbers[Slot.CHANGES]) * width
        return numbers[end - width + 1 : end].copy()
