using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text.Unicode;
using CvMpFast.Glm;

namespace CvMpFast.Native;

/// <summary>cvmp_status.</summary>
internal enum Status
{
    Ok = 0,
    Argument = 1,
    Option = 2,
    Input = 3,
    Io = 4,
    Memory = 5,
    Cancelled = 6,
    Internal = 9,
}

/// <summary>A caller's mistake, with the status that reports it.</summary>
internal sealed class CallException(string message, Status status = Status.Argument) : Exception(message)
{
    public Status Status => status;
}

/// <summary>What crosses between C and .NET: handles, text, and errors in place of exceptions.</summary>
internal static unsafe class Boundary
{
    private const int MessageBytes = 4096;

    // A handle is a number that is never used again, not an address, so a stale or made-up one is found out.
    private static readonly ConcurrentDictionary<nint, object> Handles = new();
    private static long _lastHandle = 0x43560000;

    /// <summary>The one place where an exception becomes a status and a message.</summary>
    public static Status Guard(byte* message, Action call)
    {
        try
        {
            call();
            return Status.Ok;
        }
        catch (Exception error)
        {
            return Fail(message, error);
        }
    }

    private static Status Fail(byte* message, Exception error)
    {
        var status = error switch
        {
            CallException call => call.Status,
            InputException => Status.Input,
            OperationCanceledException => Status.Cancelled,
            OutOfMemoryException => Status.Memory,
            IOException or UnauthorizedAccessException => Status.Io,
            _ => Status.Internal,
        };
        string text = status switch
        {
            Status.Cancelled => "The fit was cancelled.",
            Status.Memory => "There is not enough memory.",
            _ => error.Message,
        };
        Utf8.FromUtf16(text, new Span<byte>(message, MessageBytes - 1), out _, out int written);
        message[written] = 0;
        return status;
    }

    /// <summary>
    /// Makes an object and returns its handle through <paramref name="target"/>, which is null if that fails.
    /// </summary>
    public static void Create(nint* target, Func<object> make)
    {
        *Required(target, "the pointer for the new handle") = 0;
        nint handle = (nint)Interlocked.Add(ref _lastHandle, 16);
        Handles[handle] = make();
        *target = handle;
    }

    public static T Get<T>(nint handle, string what)
        where T : class
    {
        if (Handles.GetValueOrDefault(handle) is T found)
        {
            return found;
        }

        throw new CallException(handle == 0 ? $"{what} is NULL." : $"{what} is not a live handle of that type.");
    }

    public static void Destroy<T>(nint handle)
    {
        if (Handles.GetValueOrDefault(handle) is T && Handles.TryRemove(handle, out object? removed))
        {
            (removed as IDisposable)?.Dispose();
        }
    }

    public static TValue* Required<TValue>(
        TValue* pointer, [CallerArgumentExpression(nameof(pointer))] string what = "")
        where TValue : unmanaged => pointer is null ? throw new CallException($"{what} is NULL.") : pointer;

    public static string Text(byte* text, [CallerArgumentExpression(nameof(text))] string what = "") =>
        Marshal.PtrToStringUTF8((nint)Required(text, what))!;

    public static string? OptionalText(byte* text) => Marshal.PtrToStringUTF8((nint)text);

    /// <summary>A column of texts, in which a null is a gap.</summary>
    public static string[] Cells(byte** cells, nuint count)
    {
        const int mostRows = 10_000_000;
        if (count > mostRows)
        {
            throw new CallException(Invariant($"count is {count}, which is above the limit of {mostRows}."));
        }

        var pointers = new ReadOnlySpan<nint>(Required((nint*)cells, nameof(cells)), (int)count);
        return Array.ConvertAll(pointers.ToArray(), cell => Marshal.PtrToStringUTF8(cell) ?? "");
    }

    /// <summary>Text for a callback: UTF-8 with its terminator.</summary>
    public static byte[] Terminated(string text) => System.Text.Encoding.UTF8.GetBytes(text + "\0");

    public static double[] Column(double* values, nuint count)
    {
        if (count is 0 or > Data.Limits.MostScans)
        {
            throw new CallException(
                Invariant($"count is {count}, and a column has 1 to {Data.Limits.MostScans} values."));
        }

        return new ReadOnlySpan<double>(Required(values), (int)count).ToArray();
    }
}
