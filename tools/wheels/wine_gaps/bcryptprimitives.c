/* The one function of this Windows library that Rust programs, such as polars, need in order to
 * load. Wine 8 lacks it. It serves the tests alone, and is in no wheel. */
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
    return RtlGenRandom(data, (ULONG)size);
}
