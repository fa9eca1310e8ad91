using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Output;

/// <summary>
/// A folder to write a result into. The result's record lists its files, so a later one replaces those and nothing
/// else. Other results may be written to it at the same moment. Without <paramref name="overwrite"/> it must be empty.
/// </summary>
internal sealed class OutputFolder(string path, bool overwrite, string recordName = FitRecord.FileName)
{
    private readonly string _full =
        InputFile.Guard(path, () => Path.TrimEndingDirectorySeparator(Path.GetFullPath(path)));

    public Pinning Pin { get; init; } = Pinning.Off;

    /// <summary>Refuses a folder that cannot take a result, and changes nothing in it.</summary>
    public void Check()
    {
        Earlier([], []);
        Staging.In(NearestFolder(), path).Dispose();
    }

    /// <summary>Writes the files, and the record with their list. On any failure the folder stays as it was.</summary>
    public void Write(
        IReadOnlyList<(string Name, byte[] Content)> files,
        JsonObject record,
        string[] inputs,
        CancellationToken cancellation)
    {
        OutputFile[] ready = [.. files.Select(file => new OutputFile(file.Name, () => file.Content))];
        Write(ready, () => record, inputs, threads: 1, cancellation);
    }

    /// <summary>The same, with the files made and written side by side, and the record made last.</summary>
    public void Write(
        IReadOnlyList<OutputFile> files,
        Func<JsonObject> makeRecord,
        string[] inputs,
        int threads,
        CancellationToken cancellation)
    {
        string[] names = [.. files.Select(file => file.Name).Order(StringComparer.Ordinal), recordName];
        Earlier(names, inputs);
        string existing = NearestFolder();
        try
        {
            using var staging = Staging.In(_full, path);
            using (var pool = new WorkerPool(Math.Clamp(files.Count, 1, threads), Pin, cancellation))
            {
                pool.Run(() => pool.ForEach(files.Count, i =>
                {
                    using var stream = staging.Create(files[i].Name);
                    files[i].WriteTo(stream);
                }));
            }

            var record = makeRecord();
            record["files"] = Json.List(names);
            using (var stream = staging.Create(recordName))
            {
                stream.Write(Json.ToBytes(record));
            }

            // Another fit may have finished meanwhile. The lock keeps it from doing so between this look and the moves.
            using var turn = Staging.Turn(_full, recordName);
            staging.Commit(names, Earlier(names, inputs));
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or InputException or ArgumentOutOfRangeException)
        {
            // The last is how a file-size limit is reported.
            throw new IOException(
                $"{path}: the result could not be written, and the folder is as it was: {error.Message}", error);
        }
        finally
        {
            RemoveEmptyFoldersBelow(existing);
        }
    }

    /// <summary>Takes back the folders that were made for a result, if it never arrived.</summary>
    private void RemoveEmptyFoldersBelow(string existing) => Staging.Try(() =>
    {
        for (string folder = _full; folder != existing; folder = Path.GetDirectoryName(folder)!)
        {
            Directory.Delete(folder, recursive: false);
        }
    });

    private string NearestFolder()
    {
        string folder = _full;
        while (!Directory.Exists(folder))
        {
            if (File.Exists(folder))
            {
                throw new InputException($"{path}: the output must be a folder, but {folder} is a file.");
            }

            folder = Path.GetDirectoryName(folder) ?? throw new InputException($"{path}: there is no drive {folder}.");
        }

        return folder;
    }

    private List<string> Entries()
    {
        if (!Directory.Exists(_full))
        {
            return [];
        }

        string[] paths = InputFile.Guard(path, () => Directory.GetFileSystemEntries(_full));
        return [.. paths.Select(entry => Path.GetFileName(entry)).Where(name => !Staging.IsStaging(name))];
    }

    /// <summary>
    /// The files of the earlier result, its record first, after checking that <paramref name="names"/> replace nothing
    /// else.
    /// </summary>
    private List<string> Earlier(string[] names, string[] inputs)
    {
        Staging.Recover(NearestFolder(), mayReplace: overwrite && Directory.Exists(_full));
        var entries = Entries();
        if (entries.Count > 0 && !overwrite)
        {
            throw new InputException(
                $"{path}: the output folder is not empty. "
                + "Pick another, or give --overwrite, which replaces only what cvmp wrote there.");
        }

        var record = FitRecord.TryRead(Path.Combine(_full, recordName));
        var listed = record is null ? [] : FitRecord.Files(record.Value).Prepend(recordName).Distinct();
        var earlier = listed.Where(name => File.Exists(Path.Combine(_full, name))).ToList();
        var replaced = entries.Intersect(names.Append(recordName), StringComparer.OrdinalIgnoreCase);
        if (replaced.Except(earlier).FirstOrDefault() is { } foreign)
        {
            throw new InputException(
                $"{Path.Combine(path, foreign)}: cvmp did not write this file, so it will not replace it. "
                + "Move it, or pick another --output.");
        }

        var read = inputs.ToHashSet(IHostSystem.Current.PathComparer);
        if (earlier.Find(name => read.Contains(Path.Combine(_full, name))) is { } input)
        {
            throw new InputException(
                $"{Path.Combine(path, input)}: it is an input of this fit, and the result would replace it. "
                + "Copy it elsewhere, or pick another --output.");
        }

        return earlier;
    }
}
