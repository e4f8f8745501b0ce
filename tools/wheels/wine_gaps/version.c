/* Lets zig.exe lock, delete and rename the files of its cache under Wine 8, which answers the calls
 * that it makes with "not implemented". It serves the tests alone, and is in no wheel.
 *
 * This stands in for version.dll only because zig.exe loads that. version.def passes on the
 * functions of the real one. */
#include <windows.h>
#include <winternl.h>

#define DISPOSITION_EX 64
#define RENAME_EX 65
#define NO_SUCH_CLASS ((NTSTATUS)0xC0000003)

NTSTATUS NTAPI NtLockFile(HANDLE, HANDLE, void *, void *, IO_STATUS_BLOCK *, LARGE_INTEGER *,
                          LARGE_INTEGER *, ULONG *, BOOLEAN, BOOLEAN);
NTSTATUS NTAPI NtUnlockFile(HANDLE, IO_STATUS_BLOCK *, LARGE_INTEGER *, LARGE_INTEGER *, ULONG *);

/* Wine takes the lock, if it is not asked to fill in a status block. */
static NTSTATUS NTAPI lock_file(HANDLE file, HANDLE event, void *routine, void *context,
                                IO_STATUS_BLOCK *status, LARGE_INTEGER *offset,
                                LARGE_INTEGER *length, ULONG *key, BOOLEAN at_once,
                                BOOLEAN exclusive) {
    return NtLockFile(file, event, routine, context, NULL, offset, length, key, at_once, exclusive);
}

/* The same. And zig's key has 32 bits and is 0, where Wine reads a whole pointer. */
static NTSTATUS NTAPI unlock_file(HANDLE file, IO_STATUS_BLOCK *status, LARGE_INTEGER *offset,
                                  LARGE_INTEGER *length, ULONG key) {
    return NtUnlockFile(file, NULL, offset, length, NULL);
}

/* Answer as an older Windows does, after which zig uses the older calls. */
static NTSTATUS NTAPI set_information(HANDLE file, IO_STATUS_BLOCK *status, void *information,
                                      ULONG length, FILE_INFORMATION_CLASS kind) {
    if ((int)kind == DISPOSITION_EX || (int)kind == RENAME_EX) return NO_SUCH_CLASS;
    return NtSetInformationFile(file, status, information, length, kind);
}

/* In the program's table of imported functions, put a stand-in where ntdll's function is. */
static void replace(char *program, const char *name, void *stand_in) {
    void *real = GetProcAddress(GetModuleHandleA("ntdll"), name);
    IMAGE_NT_HEADERS *header = (void *)(program + ((IMAGE_DOS_HEADER *)program)->e_lfanew);
    IMAGE_DATA_DIRECTORY place = header->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IAT];
    void **table = (void **)(program + place.VirtualAddress);
    DWORD protection;
    VirtualProtect(table, place.Size, PAGE_READWRITE, &protection);
    for (size_t i = 0; i < place.Size / sizeof *table; i++)
        if (table[i] == real) table[i] = stand_in;
}

BOOL WINAPI DllMain(HINSTANCE library, DWORD reason, void *reserved) {
    char *zig = (char *)GetModuleHandleA("zig.exe");
    if (reason == DLL_PROCESS_ATTACH && zig != NULL) {
        replace(zig, "NtLockFile", lock_file);
        replace(zig, "NtUnlockFile", unlock_file);
        replace(zig, "NtSetInformationFile", set_information);
    }
    return TRUE;
}
