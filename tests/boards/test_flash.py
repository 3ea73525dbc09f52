import os
import re
import select
import subprocess
from dataclasses import replace

import pytest

from shiftbank.boards.catalog import boards, find_board
from shiftbank.boards.flash import choose_programmer
from shiftbank.boards.tools import LOADER, find_tool
from shiftbank.models import InputError, ToolError

# openFPGALoader's table of boards (doc/boards.yml): its name for each, and what it can write with
# no further hardware. iceprog's manual agrees that an unmodified iCEstick takes only flash.
DOCUMENTED = {
    "icebreaker": ("ice40_generic", {"flash"}),
    "icestick": ("ice40_generic", {"flash"}),
    "ice40-hx8k-b-evn": ("ice40_generic", {"sram", "flash"}),
    "ulx3s": ("ulx3s", {"sram", "flash"}),
    "orangecrab": ("orangeCrab", {"flash"}),
    "ecp5-5g-evn": ("ecp5_evn", {"sram", "flash"}),
    "ecpix5-85f": ("ecpix5", {"sram", "flash"}),
    "fomu-pvt": ("fomu", {"flash"}),
    "tang-nano": ("tangnano", {"sram"}),
    "tang-nano-9k": ("tangnano9k", {"sram", "flash"}),
    "tang-primer-20k": ("tangprimer20k", {"sram", "flash"}),
}


@pytest.fixture
def bitstream(tmp_path):
    file = tmp_path / "my -f folder" / "core.bin"
    file.parent.mkdir()
    file.write_bytes(b"12345")
    return file


@pytest.mark.parametrize("memory", ["sram", "flash"])
@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_loader_gets_its_documented_arguments(only_programs, bitstream, name, memory):
    calls = only_programs(LOADER)
    known_as, memories = DOCUMENTED[name]
    if memory in memories:
        choose_programmer(find_board(name), persistent=memory == "flash").load(bitstream)
        assert calls() == [(["-b", known_as, f"--write-{memory}", str(bitstream)], 5)]
    else:
        with pytest.raises(InputError, match="--persistent"):
            choose_programmer(find_board(name), persistent=memory == "flash")


def test_a_real_loader_knows_every_option_board_and_cable():
    if not (loader := find_tool(LOADER)) or not loader.version():
        pytest.skip("needs openFPGALoader")
    if loader.version().startswith("0."):
        pytest.skip("needs openFPGALoader 1.0, which has all of the boards")

    def says(option):
        return subprocess.run([loader.path, option], capture_output=True, text=True).stdout

    usage = says("--help")
    assert re.search(r"--write-sram +write bitstream in SRAM", usage)
    assert re.search(r"--write-flash +write bitstream in flash", usage)
    assert "-b, --board" in usage and "-c, --cable" in usage
    lists = {"-b": says("--list-boards").split(), "-c": says("--list-cables").split()}
    for board in boards():
        words = board.programming.options.split()
        for option, value in zip(words[::2], words[1::2], strict=True):
            assert value in lists[option]


def test_a_jtag_cable_reaches_the_volatile_memory_of_a_dfu_board(only_programs, bitstream):
    calls = only_programs(LOADER)
    choose_programmer(find_board("orangecrab"), persistent=False, cable="ft232").load(bitstream)
    assert calls() == [(["-c", "ft232", "--write-sram", str(bitstream)], 5)]


@pytest.mark.parametrize(
    ("name", "persistent", "options"),
    [("icebreaker", True, []), ("ice40-hx8k-b-evn", False, ["-S"])],
)
def test_the_platforms_programmer_stands_in(only_programs, bitstream, name, persistent, options):
    only_programs(LOADER, version="sys.exit('libusb is missing')")
    calls = only_programs("iceprog")
    choose_programmer(find_board(name), persistent=persistent).load(bitstream)
    ((arguments, size),) = calls()
    assert (arguments[:-1], size) == (options, 5)


def test_flash_is_never_written_unasked(only_programs):
    # This platform's own programmer writes flash, so it must not stand in.
    with pytest.raises(ToolError, match=r"openFPGALoader was not found.*apt install"):
        choose_programmer(find_board("icepi-zero"), persistent=False)


def test_a_missing_programmer_gets_the_cure(only_programs, bitstream):
    with pytest.raises(ToolError, match=r"^iceprog was not found.*openFPGALoader serves too"):
        choose_programmer(find_board("icestick"), persistent=True).load(bitstream)


def test_a_failing_programmer_is_quoted(only_programs, bitstream):
    only_programs(LOADER, "sys.exit('unable to open ftdi device')")
    with pytest.raises(ToolError, match=r"unable to open ftdi device\. Check .* plugged in"):
        choose_programmer(find_board("ulx3s"), persistent=False).load(bitstream)


@pytest.mark.parametrize(
    ("program", "output", "quoted"),
    [
        (LOADER, "Wait for CDONE \x1b[31mFail\x1b[0m\n1\n2\n3", "Wait for CDONE Fail"),
        (LOADER, "Error: no flash found", "Error: no flash found"),
        (LOADER, "Open fail/fail.bin DONE\nNo error condition is present", None),
        ("iceprog", "cdone: high\nreset..\ncdone: low\nVERIFY OK\ncdone: low\nBye.", "cdone: low"),
        ("iceprog", "cdone: high\nreset..\ncdone: low\nVERIFY OK\ncdone: high\nBye.", None),
    ],
)
def test_a_programmer_is_judged_by_what_it_prints(
    only_programs, bitstream, program, output, quoted
):
    calls = only_programs(program, f"print({output!r})")
    programmer = choose_programmer(find_board("icebreaker"), persistent=True)
    if quoted:
        with pytest.raises(ToolError, match=f"could not load .*: {quoted}"):
            programmer.load(bitstream)
    else:
        programmer.load(bitstream)
    assert len(calls()) == 1


def test_a_loader_too_old_for_the_board_is_refused(only_programs):
    only_programs(LOADER, version="print('openFPGALoader v0.13.1')")
    with pytest.raises(ToolError, match=r"version 0\.13\.1, and icepi-zero needs 1\.0"):
        choose_programmer(find_board("icepi-zero"), persistent=False)
    assert choose_programmer(find_board("ulx3s"), persistent=False).loader


def test_a_serial_port_gets_every_byte_unchanged(only_programs, bitstream, tmp_path):
    def load(port):
        board = find_board("blackice-ii")
        board = replace(board, programming=replace(board.programming, port=port))
        choose_programmer(board, persistent=False).load(bitstream)

    bitstream.write_bytes(bytes(range(256)))
    far, near = os.openpty()
    with open(far, "rb", buffering=0) as board, open(near, "rb"):
        load(os.ttyname(near))
        received = b""
        while select.select([board], [], [], 0.2)[0]:
            received += board.read(1024)
    assert received == bytes(range(256))
    with pytest.raises(ToolError, match=r"could not be sent to .*absent"):
        load(str(tmp_path / "absent"))
