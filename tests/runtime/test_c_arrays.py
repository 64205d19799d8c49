"""Models as arrays in C and C++ sources. A real compiler says what those hold."""

import subprocess
from pathlib import Path

import pytest

MODEL = (Path(__file__).resolve().parents[2] / "traces/image.tflite").read_bytes()
SPLIT = ("--split", "--kernels", "cmsis-nn-dsp")


def listed(spell="0x{:02x}".format, between=", ", per_line=12, data=MODEL):
    return ",\n  ".join(between.join(map(spell, data[at:at + per_line]))
                        for at in range(0, len(data), per_line))


def signed(byte):
    return str(byte - 256 if byte > 127 else byte)


N = len(MODEL)
# Each has `model`, and gives its length to LENGTH.
SOURCES = {
    "xxd.c": f"unsigned char model[] = {{\n  {listed()}\n}};\nunsigned int model_len = {N};\n"
             "#define LENGTH model_len\n",
    "one_line.cc": "alignas(8) const unsigned char model[] = {" +
                   listed(hex, ",", N) + f"}};\nconst unsigned int model_size = {N};\n"
                   "#define LENGTH model_size",
    "macro.cpp": "// Was: model[] = {0x1c, 0x00};\n#define ALIGNED __attribute__((aligned(4)))\n"
                 f"constexpr int kTensorArenaSize = {N};\n"
                 'const char* labels[] = {"}", "é"};\n'
                 f"const unsigned char model[] ALIGNED = {{ /* first */\n  {listed()},\n}};\n"
                 f"static_assert(kTensorArenaSize == {N});\n#define LENGTH {N}UL\n",
    "bound.h": f"#define MODEL_BYTES ({N})\nextern const unsigned char model[{N}];\n"
               f'const unsigned char model[MODEL_BYTES] __attribute__((section(".flash"))) =\n'
               f"{{\n\t{listed(str)}\n}};\n#define LENGTH MODEL_BYTES\n".replace("\n", "\r\n"),
    "signed.cc": f"const signed char model[{N}] = {{{listed(signed)}}};\n"
                 "#define LENGTH sizeof(model)\n",
    "casts.cc": f"const char model[] = {{{listed('(char)0x{:X}'.format)}}};\n"
                f"int GetModelLen() {{ return {N}; }}\n#define LENGTH GetModelLen()\n",
    "standard.hpp": f"#include <array>\nconstexpr std::array<unsigned char, {N}> model{{{{\n"
                    f"  {listed()}\n}}}};\n#define LENGTH model.size()\n"}


def command(*words):
    return subprocess.run(words, capture_output=True, text=True, check=False)


def compiled(path, array="model", length="LENGTH"):
    """The array's bytes, by its length."""
    is_c = path.endswith(".c")
    main = "main.c" if is_c else "main.cc"
    Path(main).write_text(
        f'#include <stdio.h>\n#include "{path}"\nint main(void) {{\n'
        f"  fwrite(&{array}, 1, {length}, stdout);\n"
        f"  return __alignof__({array}) < 16 || sizeof {array} != (size_t)({length});\n}}\n")
    subprocess.run(["cc" if is_c else "c++", "-Wall", "-Werror", main, "-o", "main"], check=True)
    return subprocess.check_output(["./main"])


@pytest.mark.parametrize("name", SOURCES)
def test_a_source_gets_the_planned_model_and_keeps_all_else(name, plan):
    Path(name).write_bytes(SOURCES[name].encode())
    ran = command("idealloc-plan", name, *SPLIT)
    assert (ran.returncode, ran.stderr) == (0, "")
    output = name.replace(".", ".plan.")
    planned = plan(MODEL, *SPLIT)[0]
    assert compiled(output) == planned != MODEL
    text = Path(output).read_bytes().decode()
    for kept in "// Was: model[] = {0x1c, 0x00};", "/* first */", '"é"', 'section(".flash")':
        assert (kept in text) == (kept in SOURCES[name])
    assert text.count("\r\n") == (text.count("\n") if "\r" in SOURCES[name] else 0)

    assert command("idealloc-plan", output, "-o", f"again.{name}").returncode == 0
    assert Path(f"again.{name}").read_bytes() == Path(output).read_bytes()
    assert command("idealloc-analyze", output).returncode == 0
    assert command("idealloc-adapt", output, "-o", "out.tflite").returncode == 0
    assert Path("out.tflite").read_bytes() == planned


@pytest.mark.parametrize("name", ["my model.c", "my model.cc", "my model.cpp"])
def test_a_tflite_file_becomes_a_source(name, plan):
    planned = plan(MODEL, *SPLIT)[0]
    assert command("idealloc-plan", "model.tflite", "-o", name, *SPLIT).returncode == 0
    assert compiled(name, "g_my_model", "g_my_model_len") == planned


def test_a_source_that_is_replaced_keeps_its_names(plan):
    planned = plan(MODEL, *SPLIT)[0]
    Path("mine.cpp").write_text(SOURCES["macro.cpp"], encoding="utf-8")
    assert command("idealloc-plan", "model.tflite", "-o", "mine.cpp", *SPLIT).returncode == 0
    assert compiled("mine.cpp") == planned


def test_a_header_from_a_tflite_file_says_that_it_is_no_model():
    Path("model.tflite").write_bytes(MODEL)
    ran = command("idealloc-plan", "model.tflite", "-o", "model.h")
    assert ran.returncode == 0 and "It holds no model" in ran.stderr
    assert "NOT the model" in Path("model.h").read_text()


def test_a_length_that_is_declared_elsewhere_gets_a_warning(plan):
    Path("a.cc").write_text(f'#include "a.h"\nconst unsigned char g[] = {{{listed()}}};\n')
    ran = command("idealloc-plan", "a.cc", *SPLIT)
    assert ran.returncode == 0
    assert f"change it there from {N} to {len(plan(MODEL, *SPLIT)[0])}" in ran.stderr


ARRAY = f"const unsigned char a[] = {{\n  {listed()}\n}};\n"
LINES = ARRAY.count("\n")


@pytest.mark.parametrize("text, cause", [
    (ARRAY + ARRAY.replace(" a[", " b["), f'"a" on line 1, and "b" on line {LINES + 1}'),
    ("extern const unsigned char a[];\n", "no TFLite model as an array"),
    (ARRAY[:-4], "is cut short"),
    (ARRAY.replace("\n};", ",\n  0x100};"), f'm.cc:{LINES}: the array "a" has "0x100"'),
    (ARRAY.replace("\n};", "\n#if B\n, 1\n#endif\n};"), 'has "#" in place of a byte'),
    (f"#define MODEL {{{listed(per_line=N)}}}\n", "m.cc:1: the model is part of a macro"),
    (f"Model m = {{1, {{{listed()}}}}};", "or a structure"),
    (f"char a[] = {{{listed(data=MODEL[:500])}}};", "damaged")], ids=range(8))
def test_a_source_without_one_whole_model_is_refused(text, cause):
    Path("m.cc").write_text(text)
    ran = command("idealloc-plan", "m.cc")
    assert ran.returncode == 2 and cause in ran.stderr and not Path("m.plan.cc").exists()


@pytest.mark.parametrize("size", ["size", "bytes"])
def test_a_plan_that_an_earlier_release_wrote_as_a_source_still_opens(size):
    Path("plan.cpp").write_text(f"id,lower,upper,{size},offset\na,0,1,16,0\n")
    assert "valid plan" in command("idealloc-analyze", "plan.cpp").stdout
