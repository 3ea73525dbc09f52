import importlib
import pkgutil
import re
from functools import partial

import amaranth_boards
import pytest

from shiftbank.boards.bitstream import plan_build
from shiftbank.boards.catalog import boards, find_board
from shiftbank.boards.errata import corrected_platform
from shiftbank.boards.pins import Ports
from shiftbank.boards.selftest import SelfTest
from shiftbank.models import InputError


def test_every_platform_that_the_open_tools_serve_has_a_name():
    def key(board):
        return board.platform.__module__, board.part

    served = set()
    for module in pkgutil.iter_modules(amaranth_boards.__path__, "amaranth_boards."):
        for name in getattr(importlib.import_module(module.name), "__all__", ()):
            try:
                served.add(key(find_board(f"{module.name}:{name}")))
            except InputError:
                continue
    assert len(served) > 35
    assert served <= set(map(key, boards()))


@pytest.fixture
def constraints(cores, tmp_path, monkeypatch):
    """The pin constraints that `build` gives the placer."""
    monkeypatch.setattr("shiftbank.boards.bitstream.SelfTest", partial(SelfTest, beats=8))
    datapath, text = cores("tiny")
    (tmp_path / "dut.v").write_text(text)

    def plan(board, **options):
        files = plan_build(tmp_path / "dut.v", "dut", datapath, board, **options)[0].files
        return next(files[name] for name in files if name.endswith((".pcf", ".lpf", ".cst")))

    return plan


@pytest.mark.parametrize("board", boards(), ids=lambda board: board.name)
def test_a_top_finds_its_pins_on_every_board(board, constraints):
    serial = board.has_uart
    if not serial and not board.has_led:
        with pytest.raises(InputError, match="no LED"):
            constraints(board, top="selftest")
        return
    used = set(re.findall(r"\w+__io", constraints(board, top="uart" if serial else "selftest")))
    assert sum("uart" in name for name in used) == 2 * serial
    # The Colorlight's LED is on a pin of its UART.
    assert any("led" in name for name in used) == (board.has_led and "color" not in board.name)


def test_the_tang_nanos_link_has_the_crystal_and_the_pins_of_litex_boards(constraints):
    text = constraints(find_board("tang-nano"), top="uart")
    pins = dict(re.findall(r'IO_LOC "(\w+)__io" (\d+)', text))
    assert (pins["clk24_0"], pins["uart_0__rx"], pins["uart_0__tx"]) == ("35", "9", "8")


@pytest.mark.parametrize("name", ["tang-nano", "icesugar-pro"])
def test_active_low_leds_are_inverted(name):
    board = find_board(name)
    ports = Ports(corrected_platform(board), board, False, None, None)
    assert ports.good.invert == ports.bad.invert == ports.spare.invert == (True,)


def test_the_link_is_refused_on_an_on_chip_oscillator(constraints):
    with pytest.raises(InputError, match=r"own oscillator.*10% off.*default_clk"):
        constraints(find_board("upduino-v3"), top="uart", uart="2,3")


def test_a_platform_that_takes_no_options_is_refused(constraints):
    with pytest.raises(InputError, match="pass each on once"):
        constraints(
            find_board("amaranth_boards.supercon19badge:Supercon19BadgePlatform"), top="uart"
        )


@pytest.mark.parametrize(
    ("name", "part", "cells"),
    [
        ("iCEBreaker", "iCE40UP5K", 5280),
        ("icestick", "iCE40HX1K", 1280),
        ("ULX3S_45F", "LFE5U-45F", 43848),
        ("OrangeCrab", "LFE5U-25F", 24288),
        ("Tang Nano 9K", "GW1NR-LV9QN88PC6/I5", 8640),
    ],
)
def test_names_are_taken_as_people_write_them(name, part, cells):
    board = find_board(name)
    assert (board.part, board.device.cells) == (part, cells)


def test_the_speed_grade_is_the_boards():
    assert find_board("orangecrab").device.name == "25k-8"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("icebraker", "nearest names are icebreaker,"),
        ("tang", "nearest names are tang-nano, tang-nano-9k"),
        ("qqq", "'qqq'. `shiftbank boards`"),
        ("mine.py", "mine.py:MyPlatform"),
        ("absent.py:P", "does not exist"),
        ("no_such_module:P", "cannot be imported"),
        ("amaranth_boards.icestick:Nope", "ICEStickPlatform"),
        ("amaranth_boards.arty_a7:ArtyA7_35Platform", "vendor's project"),
    ],
)
def test_a_wrong_name_gets_the_cure(name, message):
    with pytest.raises(InputError, match=message):
        find_board(name)


def test_an_own_platform_is_programmed_like_its_parent_unless_it_differs(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from amaranth_boards.ulx3s import ULX3S_45F_Platform as Base\n"
        "class Same(Base): pass\n"
        "class Other(Base):\n"
        "    def toolchain_program(self, products, name): pass\n"
        "if __name__ == '__main__': raise SystemExit\n"
    )
    assert find_board(f"{tmp_path}/mine.py:Same").programming == find_board("ulx3s").programming
    other = find_board(f"{tmp_path}/mine.py:Other").programming
    assert (other.own, other.loader) == ("flash", ())
