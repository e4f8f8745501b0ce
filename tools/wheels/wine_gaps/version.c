/* Lets zig.exe lock, find, delete and rename files under Wine 8, which lacks or mistakes the calls
 * that it makes. It serves the tests alone, and is in no wheel.
 *
 * This stands in for version.dll only because zig.exe loads that. version.def passes on the
 * functions of the real one. */
#include <windows.h>
#include <winternl.h>

#define DISPOSITION_EX 64
#define RENAME_EX 65
#define NO_SUCH_CLASS ((NTSTATUS)0xC0000003)
#define LOCK_CONFLICT ((NTSTATUS)0xC0000054)    /* what Wine says of a file that is locked */
#define LOCK_NOT_GRANTED ((NTSTATUS)0xC0000055) /* what Windows says */

NTSTATUS NTAPI NtLockFile(HANDLE, HANDLE, void *, void *, IO_STATUS_BLOCK *, LARGE_INTEGER *,
                          LARGE_INTEGER *, ULONG *, BOOLEAN, BOOLEAN);
NTSTATUS NTAPI NtUnlockFile(HANDLE, IO_STATUS_BLOCK *, LARGE_INTEGER *, LARGE_INTEGER *, ULONG *);

/* Wine takes the lock, if it is not asked to fill in a status block. */
static NTSTATUS NTAPI lock_file(HANDLE file, HANDLE event, void *routine, void *context,
                                IO_STATUS_BLOCK *status, LARGE_INTEGER *offset,
                                LARGE_INTEGER *length, ULONG *key, BOOLEAN at_once,
                                BOOLEAN exclusive) {
    NTSTATUS result =
        NtLockFile(file, event, routine, context, NULL, offset, length, key, at_once, exclusive);
    return result == LOCK_CONFLICT ? LOCK_NOT_GRANTED : result;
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

/* Wine's own would look in the current folder, and not in the one that the name is relative to. */
static NTSTATUS NTAPI query_attributes(OBJECT_ATTRIBUTES *name, FILE_BASIC_INFORMATION *found) {
    HANDLE file;
    IO_STATUS_BLOCK status;
    ULONG sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    NTSTATUS result = NtOpenFile(&file, FILE_READ_ATTRIBUTES, name, &status, sharing, 0);
    if (result != 0) return result;
    result = NtQueryInformationFile(file, &status, found, sizeof *found, FileBasicInformation);
    NtClose(file);
    return result;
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
        replace(zig, "NtQueryAttributesFile", query_attributes);
    }
    return TRUE;
}
