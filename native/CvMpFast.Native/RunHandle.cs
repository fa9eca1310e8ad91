using System.Buffers;
using CvMpFast.Data;
using CvMpFast.Files;
using CvMpFast.Files.Formats;

namespace CvMpFast.Native;

/// <summary>cvmp_run.</summary>
internal sealed unsafe class RunHandle
{
    private readonly List<TaskEvent> _events = [];
    private readonly List<(string Name, string[] Cells)> _eventColumns = [];
    private readonly List<Confound> _confounds = [], _regressors = [];
    private readonly Dictionary<string, ImageSeries> _arrays = [];
    private readonly Dictionary<string, ImageSpace> _spaces = [];
    private RunFiles _files = new();
    private Run _run = new();

    public RunFiles ToFiles() => _files with
    {
        InMemory = _run with
        {
            Events = _events.Count > 0 ? [.. _events] : null,
            NamedRegressors = _regressors.Count > 0 ? [.. _regressors] : null,
            Confounds = [.. _confounds],
        },
        EventColumns = [.. _eventColumns],
        SpacesInMemory = [.. _spaces.Select(entry => (_arrays[entry.Key].Name, entry.Value))],
    };

    public void SetFile(string name, string path)
    {
        name = name == "data" ? (ImageFile.Open(path).Format.IsComplex ? "complex" : "magnitude") : name;
        try
        {
            _files = _files.With(name, path);
        }
        catch (InputException unknown)
        {
            throw new CallException(unknown.Message);
        }
    }

    public void SetArray(string name, nint data, int type, ReadOnlySpan<long> shape, ReadOnlySpan<long> strides)
    {
        var format = type switch
        {
            1 or 3 => new SampleFormat(SampleType.Float32, IsComplex: type == 3),
            2 or 4 => new(SampleType.Float64, IsComplex: type == 4),
            5 => new(SampleType.UInt8),
            6 => new(SampleType.Int16),
            7 => new(SampleType.UInt16),
            8 => new(SampleType.Int32),
            _ => throw new CallException(Invariant($"type is {type}, which is not a cvmp_type.")),
        };
        if (shape.ContainsAnyInRange(long.MinValue, 0))
        {
            string sizes = Invariant($"{shape[0]}x{shape[1]}x{shape[2]}x{shape[3]}");
            throw new CallException($"The {name} array is {sizes}, and every size must be at least 1.");
        }

        string label = $"the {name} array";
        long series = shape[3] * format.Bytes;
        ReadOnlySpan<long> steps = strides.IsEmpty
            ? [series * shape[2] * shape[1], series * shape[2], series, format.Bytes]
            : strides;
        var grid = Grid.Checked(shape[0], shape[1], shape[2], label);
        var memory = new ArrayMemory(() => new MemoryHandle((void*)data), (steps[0], steps[1], steps[2]), steps[3]);
        var image = new ArrayImage(label, grid, shape[3], format, memory);
        _run = (name == "data" ? (format.IsComplex ? "complex" : "magnitude") : name) switch
        {
            "magnitude" => _run with { Magnitude = image },
            "phase" => _run with { Phase = image },
            "real" => _run with { Real = image },
            "imag" => _run with { Imaginary = image },
            "complex" => _run with { Complex = image },
            "mask" => _run with { Mask = image },
            _ => throw new CallException($"There is no image '{name}'."),
        };
        _arrays[name] = image;
        _spaces.Remove(name);
    }

    public void SetAffine(string name, double[] affine)
    {
        var array = _arrays.GetValueOrDefault(name) ?? throw new CallException($"No array '{name}' has been set.");
        _spaces[name] = ImageSpace.Of(array.Grid, affine);
    }

    public void SetTiming(double repetitionTime, double startTime) =>
        _run = _run with { RepetitionTime = repetitionTime, StartTime = startTime };

    public void SetRegressor(string name, double[] values) => _run = name switch
    {
        "regressor" => _run with { Regressor = values },
        "phase-regressor" => _run with { PhaseRegressor = values },
        _ => throw new CallException($"There is no regressor '{name}'. It is 'regressor' or 'phase-regressor'."),
    };

    public void Add(TaskEvent taskEvent) => _events.Add(taskEvent);

    public void AddEventColumn(string name, string[] cells) => _eventColumns.Add((name, cells));

    public void Add(Confound confound) => _confounds.Add(confound);

    public void AddRegressor(Confound column) => _regressors.Add(column);
}
