import pytest

from shiftbank.cli.files.coefficients import Coefficients, read_coefficients
from shiftbank.models.runtime.errors import InputError


def fcf(notation, values, fixed="", length=3):
    numerator = f"% Numerator : {fixed} -> [-1 1)\n" if fixed else ""
    head = f"% Coefficient Format: {notation}\n% Filter Length : {length}\n{numerator}"
    return head + "\nNumerator:  \n" + values.replace(" ", "  \n")


@pytest.mark.parametrize(
    ("text", "values", "fraction_bits"),
    [
        ("radix=10; coefdata=-3,5 7;", (-3, 5, 7), None),
        ("; note\nRADIX = 10; base\nCoefData =\n1,\n; half\n2,\n3\n;\n", (1, 2, 3), None),
        ("radix=10;\ncoefdata=0.5,-1e-1;", (0.5, -0.1), None),
        ("Radix=16;\nCoefficient_Width=10;\nCoefData=3FF,200,1ff;", (-1, -512, 511), None),
        ("Radix=16;\nCoefficient_Width=10;\nCoefData=fffe,0001;", (-2, 1), None),
        ("Radix=2;\nCoefData=1110,0111,1;\nCoefficient_Width=4;", (-2, 7, 1), None),
        ("radix=16;\ncoefdata=00ff,0001;", (255, 1), None),
        ("radix=16;\ncoefdata=-ff,ff;", (-255, 255), None),
        ("memory_initialization_radix=10;\nmemory_initialization_vector=1 2;", (1, 2), None),
        (fcf("Decimal", "0.25 -0.5 0.1"), (0.25, -0.5, 0.1), None),
        (fcf("Decimal", "0.25 -0.5 0.125", "s10,9"), (128, -256, 64), 9),
        (fcf("Decimal", "0.25 -0.5 0.1", "s10,9"), (0.25, -0.5, 0.1), None),
        (fcf("Hexadecimal", "080 300 040", "s10,9"), (128, -256, 64), 9),
        (fcf("Hexadecimal", "080 300 040", "u10,9"), (128, 768, 64), 9),
        (fcf("Binary", "0100 1000 0010", "s4,4"), (4, -8, 2), 4),
        (fcf("Binary", "0100 1000 0010", "s4,-1"), (8, -16, 4), 0),
        (fcf("Hexadecimal", "3fd0000000000000 bfe0000000000000", length=2), (0.25, -0.5), None),
        (fcf("Hexadecimal", "3e800000 bf000000", length=2), (0.25, -0.5), None),
        ("Numerator:\n0.5 + 1i\n0.5 - 1i\n", (0.5 + 1j, 0.5 - 1j), None),
        ("/* Numerator : s8,7 */\nint BL = 2;\nconst int8_T B[2] = {\n-3, 4\n};", (-3, 4), 7),
        ("/* Numerator : s16,15 were truncated */\nint8_T B[2] = {-3, 4};", (-3, 4), None),
        ("#define N 2\nfloat h[N] = {0.5f, /* 9, */ -1.e-1F,};", (0.5, -0.1), None),
        ("const q15_t h[] = {0xFFFE, 0x0003};", (-2, 3), 15),
        ("const uint16_t h[] = {0xFFFEu, 3U};", (65534, 3), None),
        ("float state[8] = {0};\nfloat h[] = {1, 2};", (1, 2), None),
        ("restype,fir\nfs,8000.0\nntaps,3\ntaps,0.25,-0.5,0.1\n", (0.25, -0.5, 0.1), None),
        ("restype;fir;\nfs;8000;\ntaps;0,25;-0,5\n", (0.25, -0.5), None),
        ("restype,fir\ntaps,(1+2j),np.complex128(3-4j),5j\n", (1 + 2j, 3 - 4j, 5j), None),
    ],
)
def test_formats(saved, text, values, fraction_bits):
    assert read_coefficients(saved(text)) == Coefficients(values, fraction_bits)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("radix=16;\ncoefdata=0001,\nffe6;", "line 3.*Coefficient_Width"),
        ("radix=2;\ncoefdata=0110,1110;", "declares no width"),
        ("radix=16;\ncoefficient_width=8;\ncoefdata=1ff;", "line 3.*does not fit"),
        ("radix=2;\ncoefficient_width=8;\ncoefdata=12;", "radix 2"),
        ("radix=8;\ncoefdata=1;", "line 1.*2, 10 or 16"),
        ("coefdata=1,2;", "radix"),
        ("radix=10;\n", "no coefficients"),
        ("radix=10;\ncoefdata=1,\n2,\n", "line 3.*cut short"),
        ("radix=10;\ncoefdata=1;\n2;\n", "line 3.*no keyword"),
        ("radix=10;\ncoefdata=1;2;3;\n", "line 2.*no keyword"),
        ("radix=10;\ncoefdata=1,,2;\n", "missing"),
        ("radix=10;\ncoefdata=1;\ncoefdata=2;", "twice"),
        ("radix=10;\ncoefdata=\n0,25,\n-0,5;", "decimal commas"),
        (fcf("Decimal", "1 2"), "3 values are declared, but 2"),
        (fcf("Decimal", "1 2 3") + "\nDenominator:\n1\n0.5", "IIR"),
        ("SOS Matrix:\n1 2 1 1 0.5 0.2\nScale Values:\n1", "IIR"),
        ("Numerator:\n1\nNumerator:\n2", "cascade"),
        ("% Discrete-Time FIR Filter\nLattice:\n0.5\n0.2", "lattice"),
        (fcf("Hexadecimal", "080 300 040"), "no fixed-point format"),
        (fcf("Hexadecimal", "7ff8000000000000", length=1), "line 5.*NaN"),
        ("double NUM[2] = {1, 1};\ndouble DEN[2] = {1, 0.5};", "IIR"),
        ("int h[3] = {1, 2};", "3 values are declared, but 2"),
        ("int h[3] = {1,\n2,", "does not end"),
        ("int h[] = {1,\n2 * 3};", "line 2.*not a number"),
        ("int h[] = {1, 010};", "octal"),
        ("int h[] = {1, 0xFFFE};", "int16_t"),
        ("restype,iir\nb,1,2\na,1,0.5", "IIR"),
        ("restype,fir\nntaps,3\ntaps,1,2", "line 3: 3 values are declared"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_coefficients(saved(text))


def test_files_that_real_tools_wrote(reference_data):
    def read(name):
        return read_coefficients(reference_data / "coefficient_files" / name)

    half_band = read("ettus_hb47.coe").values
    assert (len(half_band), half_band[0], half_band[23]) == (47, -62, 131071)
    assert read("ettus_hb47_missing_comma.coe").values == half_band
    decimator = read("adi_coefile_dec.coe").values
    assert (len(decimator), decimator[64]) == (129, 16384)
    hexadecimal = read("singlemacc_hex18.coe").values
    assert (len(hexadecimal), hexadecimal[0]) == (16, -6455)
    reals = read("tpl2_decimal.fcf").values
    assert (len(reals), reals[0]) == (32, pytest.approx(0.0104045064, abs=1e-10))
    assert read("tpl2_hex_double.fcf").values == reals
    header = read("ciric92_fdacoefs.h")
    assert (len(header.values), header.values[0], header.fraction_bits) == (18, -26, 15)
    assert list(map(type, read("gnuradio_complex_bandpass.csv").values)) == [complex] * 59
    with pytest.raises(InputError, match="denominator"):
        read("etdspc_iir.fcf")
