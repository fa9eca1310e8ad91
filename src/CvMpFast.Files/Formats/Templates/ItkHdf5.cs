using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Numerics;
using System.Numerics.Tensors;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using PureHDF;
using PureHDF.Selections;
using PureHDF.VOL.Native;

namespace CvMpFast.Files.Formats;

/// <summary>Reads the transforms of an ITK .h5 file: the groups /TransformGroup/0, 1 and so on.</summary>
internal static class ItkHdf5
{
    /// <summary>A field is read in pieces, so that it is never in memory as doubles.</summary>
    private const int DoublesAtOnce = 3 << 20;

    public static List<ItkTransform> Read(string path)
    {
        InputFile.Open(path, out _).Dispose();
        try
        {
            KeepForNativeAot();
            using var file = H5File.OpenRead(path);
            long mostBytes = new FileInfo(path).Length * Gzip.BestCompression;
            return [.. file.Group("TransformGroup").Children().OfType<IH5Group>()
                .OrderBy(group => int.Parse(group.Name, CultureInfo.InvariantCulture))
                .Select(group => Transform(group, mostBytes))];
        }
        catch (Exception error)
        {
            // The library throws plain exceptions for every kind of damage, and asks for whatever memory that claims.
            throw new InputException($"{path}: it cannot be read as ITK's HDF5 transforms: {error.Message}", error);
        }
    }

    private static ItkTransform Transform(IH5Group group, long mostBytes)
    {
        // ITK wrote "Tranform" before version 5.
        var sets = group.Children().OfType<NativeDataset>()
            .ToDictionary(set => set.Name.Replace("Tranform", "Transform", StringComparison.Ordinal));
        foreach (var set in sets.Values)
        {
            ulong[] chunks = set.Layout.Class == H5DataLayoutClass.Chunked ? set.Layout.Chunks : [];
            if (set.Space.Dimensions.Concat(chunks).Any(count => (double)count * set.Type.Size > mostBytes))
            {
                throw new InvalidDataException($"{set.Name} claims more values than the file can hold.");
            }
        }

        var type = new string[1];
        sets["TransformType"].Read(type.AsSpan());
        double[] fixedParameters = Numbers(sets.GetValueOrDefault("TransformFixedParameters"));
        return type[0].StartsWith("DisplacementField", StringComparison.Ordinal)
            ? new(type[0], fixedParameters, [], Vectors(sets["TransformParameters"]))
            : new(type[0], fixedParameters, Numbers(sets.GetValueOrDefault("TransformParameters")));
    }

    private static double[] Numbers(NativeDataset? set) => set switch
    {
        null or { Space.Dimensions: [0] } => [],
        { Type.Size: sizeof(double) } => All<double>(set),
        _ => Array.ConvertAll(All<float>(set), value => (double)value),
    };

    private static TValue[] All<TValue>(NativeDataset set)
    {
        var values = new TValue[set.Space.Dimensions[0]];
        set.Read(new H5DatasetAccess(ChunkCache: new LastChunk()), values.AsSpan());
        return values;
    }

    private static Vector3[] Vectors(NativeDataset set)
    {
        var field = new Vector3[set.Space.Dimensions[0] / 3];
        var access = new H5DatasetAccess(ChunkCache: new LastChunk());
        var floats = MemoryMarshal.Cast<Vector3, float>(field.AsSpan());
        if (set.Type.Size == sizeof(float))
        {
            set.Read(access, floats);
            return field;
        }

        var doubles = new double[Math.Min(DoublesAtOnce, floats.Length)];
        for (int first = 0; first < floats.Length; first += DoublesAtOnce)
        {
            int count = Math.Min(DoublesAtOnce, floats.Length - first);
            set.Read(access, doubles.AsSpan(0, count), new HyperslabSelection((ulong)first, (ulong)count));
            TensorPrimitives.ConvertTruncating<double, float>(doubles.AsSpan(0, count), floats[first..]);
        }

        return field;
    }

    /// <summary>
    /// PureHDF makes these generic methods by reflection. Naming them here has the AOT compiler keep their code. The
    /// tests of the built program read both kinds of file, and so fail if a later PureHDF needs others.
    /// </summary>
    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = "The compiler follows these constant calls.")]
    [UnconditionalSuppressMessage("Trimming", "IL2060", Justification = "The compiler follows these constant calls.")]
    private static void KeepForNativeAot()
    {
        const BindingFlags Hidden = BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;
        var check = typeof(RuntimeHelpers).GetMethod(nameof(RuntimeHelpers.IsReferenceOrContainsReferences));
        var decoder = Type.GetType("PureHDF.VOL.Native.DatatypeMessage, PureHDF")
            ?.GetMethod("GetDecodeInfoForUnmanagedMemory", Hidden);
        _ = check?.MakeGenericMethod(typeof(double));
        _ = check?.MakeGenericMethod(typeof(float));
        _ = decoder?.MakeGenericMethod(typeof(double));
        _ = decoder?.MakeGenericMethod(typeof(float));
    }

    /// <summary>
    /// Chunks are read in order. The library's own cache never returns from one that is larger than it.
    /// </summary>
    private sealed class LastChunk : IReadingChunkCache
    {
        private (ulong Index, Memory<byte> Bytes)? _last;

        public Memory<byte> GetChunk(ulong chunkIndex, Func<Memory<byte>> chunkReader) =>
            (_last = _last?.Index == chunkIndex ? _last : (chunkIndex, chunkReader())).Value.Bytes;
    }
}
