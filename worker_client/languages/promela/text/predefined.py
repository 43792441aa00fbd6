"""The macros that gcc defines by itself. They are the same for every worker, whatever its machine and compiler."""

import re

PLATFORM = "gcc 12 on x86-64 Linux"

# Those that are the same wherever SPIN runs. The times are gcc's words for times that it does not know.
STANDARD = {
    "__STDC__": "1",
    "__STDC_HOSTED__": "1",
    "__STDC_VERSION__": "199901L",
    "__STDC_UTF_16__": "1",
    "__STDC_UTF_32__": "1",
    "__GNUC_STDC_INLINE__": "1",
    "__NO_INLINE__": "1",
    "__CHAR_BIT__": "8",
    "__ORDER_LITTLE_ENDIAN__": "1234",
    "__ORDER_BIG_ENDIAN__": "4321",
    "__ORDER_PDP_ENDIAN__": "3412",
    "__DATE__": '"??? ?? ????"',
    "__TIME__": '"??:??:??"',
    "__TIMESTAMP__": '"??? ??? ?? ??:??:?? ????"',
}

_FLAGS = """
    linux __linux __linux__ __gnu_linux__ unix __unix __unix__ __ELF__ _LP64 __LP64__ _STDC_PREDEF_H __x86_64 __x86_64__
    __amd64 __amd64__ __k8 __k8__ __MMX__ __SSE__ __SSE2__ __STDC_IEC_559__ __STDC_IEC_559_COMPLEX__
"""
_SIZES = {"SHORT": 2, "INT": 4, "LONG": 8, "LONG_LONG": 8, "POINTER": 8, "SIZE_T": 8, "FLOAT": 4, "DOUBLE": 8}
_SIGNED = {"SCHAR": 8, "SHRT": 16, "INT": 32, "LONG": 64, "INTMAX": 64, "INTPTR": 64, "PTRDIFF": 64, "WCHAR": 32}

# Those of `PLATFORM`, whose use gets a note.
OF_PLATFORM = {
    **dict.fromkeys(_FLAGS.split(), "1"),
    **{f"__SIZEOF_{name}__": str(size) for name, size in _SIZES.items()},
    **{f"__{name}_WIDTH__": str(bits) for name, bits in _SIGNED.items()},
    **{f"__{name}_MAX__": hex((1 << bits - 1) - 1) + "L" * (bits == 64) for name, bits in _SIGNED.items()},
    "__LONG_LONG_MAX__": "0x7fffffffffffffffLL",
    "__SIZE_MAX__": "0xffffffffffffffffUL",
    "__UINTMAX_MAX__": "0xffffffffffffffffUL",
    "__BYTE_ORDER__": "1234",
    "__GNUC__": "12",
    "__GNUC_MINOR__": "2",
    "__GNUC_PATCHLEVEL__": "0",
    "__VERSION__": '"12.2.0"',
}

# They ask what a compiler can do.
QUERIES = ("__has_attribute", "__has_c_attribute", "__has_cpp_attribute", "__has_builtin", "__has_include_next")

_OF_OTHER_PLATFORMS = r"""(?x)
    _*(i[3-6]86|WIN(32|64|NT)|CYGWIN(32)?|MINGW(32|64)|APPLE|MACH|(Free|Net|Open)BSD|sun|clang\w*|llvm|arm(64)?|aarch64
      |ARM_\w+|powerpc(64)?|PPC(64)?|riscv|s390x?|mips|sparc|ILP32|CHAR_UNSIGNED|(BIG|LITTLE)_ENDIAN)_*"""
_UNKNOWN = r"""(?x)
    __(ATOMIC|GCC|GNUC|GXX|SIZEOF|STDC_(IEC|ISO)|SEG|SSE2?|MMX|FLT\d*X?|L?DBL|DEC(\d*|IMAL))_[A-Z0-9_]+
  | __(U?INT(_FAST|_LEAST|MAX|PTR)?\d*|CHAR\d+|LONG_LONG|PTRDIFF|SIG_ATOMIC|SIZE|WCHAR|WINT)_((MAX|MIN|TYPE|WIDTH)__|C)
  | __(BIGGEST_ALIGNMENT|FINITE_MATH_ONLY|FLOAT_WORD_ORDER|FXSR|(REGISTER|USER_LABEL)_PREFIX|PI[CE]|pi[ce])__
  | __(code_model_\w+|HAVE_SPECULATION_SAFE_VALUE|PRAGMA_REDEFINE_EXTNAME|CET__|SSP_\w+)"""


def is_of_another_platform(name: str) -> bool:
    return (name[0] == "_" or name in ("i386", "WIN32", "WIN64")) and bool(re.fullmatch(_OF_OTHER_PLATFORMS, name))


def is_unknown(name: str) -> bool:
    """Whether gcc may define it, to tell of details of C's types or of its own build."""
    return name.startswith("__") and bool(re.fullmatch(_UNKNOWN, name))
