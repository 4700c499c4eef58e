/* kmerfilt._core: the library's functions, called without the interpreter's lock. The package around it gives
 * them their Python form, and _core.pyi says what each takes. */
#include <Python.h>

#include <kmerfilt.h>
#include <stdatomic.h>

/* From 3.12 on these add no reference, which 3.10 and 3.11 need, even for the stable ABI. Use Py_NewRef. */
#undef Py_RETURN_NONE
#undef Py_RETURN_TRUE
#undef Py_RETURN_FALSE
#undef Py_RETURN_NOTIMPLEMENTED

#define HANDLE "kmerfilt.index"

/* A long call. Another thread cancels it by setting the first byte of `stop`. */
typedef struct {
    kmerfilt_job *job;
    _Atomic char *stop;
    PyObject *notices;
    PyThreadState *thread;
    kmerfilt_error error;
} call;

/* The library's failures are a RuntimeError of the status and the message. */
static PyObject *fail(kmerfilt_status status, const kmerfilt_error *error)
{
    PyObject *arguments = Py_BuildValue("(iy)", status, error->message);
    if (arguments)
        PyErr_SetObject(PyExc_RuntimeError, arguments);
    Py_XDECREF(arguments);
    return NULL;
}

static bool go_on(void *listener, const char *phase, uint64_t done, uint64_t total)
{
    (void)phase, (void)done, (void)total;
    return !atomic_load(((call *)listener)->stop);
}

static void take_notice(void *listener, bool warning, const char *message)
{
    PyGILState_STATE lock = PyGILState_Ensure();
    PyObject *notice = Py_BuildValue("(iy)", warning, message);
    if (!notice || PyList_Append(((call *)listener)->notices, notice) != 0)
        PyErr_WriteUnraisable(NULL);
    Py_XDECREF(notice);
    PyGILState_Release(lock);
}

/* The tuple of settings keeps their texts while the job lasts. */
static bool take_settings(call *c, PyObject *settings)
{
    for (Py_ssize_t i = 0; i < PyTuple_Size(settings); i++) {
        const char *name;
        PyObject *value;
        char *text = NULL;
        /* Taking the bytes refuses a zero among them, which would cut a path short. */
        if (!PyArg_ParseTuple(PyTuple_GetItem(settings, i), "sO", &name, &value) ||
            (value != Py_None && PyBytes_AsStringAndSize(value, &text, NULL) != 0))
            return false;
        kmerfilt_status status = kmerfilt_job_set(c->job, name, text, &c->error);
        if (status != KMERFILT_OK)
            return fail(status, &c->error) != NULL;
    }
    return true;
}

/* `context` is the settings, the bytearray that stops the call, and the list for its notices. If this
 * succeeds, it has let go of the interpreter's lock. */
static bool prepare(call *c, kmerfilt_command command, PyObject *context)
{
    PyObject *settings, *stop;
    if (!PyArg_ParseTuple(context, "O!YO!", &PyTuple_Type, &settings, &stop, &PyList_Type, &c->notices))
        return false;
    kmerfilt_status status = kmerfilt_job_create(command, 0, &c->job, &c->error);
    if (status != KMERFILT_OK)
        return fail(status, &c->error) != NULL;
    if (!take_settings(c, settings)) {
        kmerfilt_job_free(c->job);
        return false;
    }
    c->stop = (_Atomic char *)PyByteArray_AsString(stop);
    kmerfilt_options *options = kmerfilt_job_options(c->job);
    options->progress = go_on;
    options->notice = take_notice;
    options->listener = c;
    c->thread = PyEval_SaveThread();
    return true;
}

/* Gives the result's JSON or spectrum as bytes, which are empty if it has neither. */
static PyObject *finish(call *c, kmerfilt_status status)
{
    PyEval_RestoreThread(c->thread);
    const kmerfilt_result *result = kmerfilt_job_result(c->job);
    PyObject *answer;
    if (status != KMERFILT_OK)
        answer = fail(status, &c->error);
    else if (result->json)
        answer = PyBytes_FromString(result->json);
    else
        answer = PyBytes_FromStringAndSize((const char *)result->spectrum,
                                           (Py_ssize_t)(result->spectrum_size * sizeof *result->spectrum));
    kmerfilt_job_free(c->job);
    return answer;
}

static int take_index(PyObject *handle, void *index)
{
    *(void **)index = PyCapsule_GetPointer(handle, HANDLE);
    return *(void **)index != NULL;
}

static void close_index(PyObject *handle)
{
    kmerfilt_close(PyCapsule_GetPointer(handle, HANDLE));
}

static PyObject *open_index(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const char *path;
    unsigned flags;
    if (!PyArg_ParseTuple(arguments, "yI", &path, &flags))
        return NULL;
    kmerfilt_index *index;
    kmerfilt_error error;
    PyThreadState *thread = PyEval_SaveThread();
    kmerfilt_status status = kmerfilt_open(path, flags, &index, &error);
    PyEval_RestoreThread(thread);
    PyObject *handle =
        status == KMERFILT_OK ? PyCapsule_New(index, HANDLE, close_index) : fail(status, &error);
    if (!handle)
        kmerfilt_close(index);
    return handle;
}

static PyObject *describe(PyObject *Py_UNUSED(module), PyObject *handle)
{
    kmerfilt_index *index;
    kmerfilt_info info = {.size = sizeof info};
    if (!take_index(handle, &index))
        return NULL;
    kmerfilt_describe(index, &info);
    return Py_BuildValue("(iIiiKKdK)", info.type, info.k, info.stranded, info.counts, info.kmers, info.bytes,
                         info.fpr, info.labels);
}

static PyObject *label(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    kmerfilt_index *index;
    Py_ssize_t number;
    uint64_t kmers = 0;
    if (!PyArg_ParseTuple(arguments, "O&n", take_index, &index, &number))
        return NULL;
    const char *name = kmerfilt_label(index, (size_t)number, &kmers);
    return Py_BuildValue("(yK)", name ? name : "", kmers);
}

static PyObject *run(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    int command;
    PyObject *handles, *context, *answer = NULL;
    if (!PyArg_ParseTuple(arguments, "iO!O", &command, &PyTuple_Type, &handles, &context))
        return NULL;
    Py_ssize_t count = PyTuple_Size(handles), taken = 0;
    const kmerfilt_index **indexes = PyMem_Calloc((size_t)count, sizeof(kmerfilt_index *));
    if (!indexes)
        return PyErr_NoMemory();
    while (taken < count && take_index(PyTuple_GetItem(handles, taken), (void *)&indexes[taken]))
        taken++;
    call c;
    if (taken == count && prepare(&c, (kmerfilt_command)command, context))
        answer = finish(&c, kmerfilt_job_run(c.job, indexes, (size_t)count, &c.error));
    PyMem_Free((void *)indexes);
    return answer;
}

static PyObject *setting(PyObject *Py_UNUSED(module), PyObject *number)
{
    const kmerfilt_setting *found = kmerfilt_setting_at(PyLong_AsSize_t(number));
    if (PyErr_Occurred())
        return NULL;
    return found ? Py_BuildValue("(Isi)", found->commands, found->name, found->kind) : Py_NewRef(Py_None);
}

static PyObject *zeros(size_t bytes)
{
    PyObject *array = PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)bytes);
    if (array)
        memset(PyByteArray_AsString(array), 0, bytes);
    return array;
}

/* Takes `array` over, and gives it back unless `outcome` is a failure. */
static PyObject *filled(PyObject *array, PyObject *outcome)
{
    if (!outcome)
        Py_CLEAR(array);
    Py_XDECREF(outcome);
    return array;
}

typedef struct {
    const char *letters;
    Py_ssize_t length;
} sequence;

/* Both kinds are immutable, so their letters stay put without the lock. */
static int take_sequence(PyObject *given, void *taken)
{
    sequence *s = taken;
    if (!PyUnicode_Check(given))
        return PyBytes_AsStringAndSize(given, (char **)&s->letters, &s->length) == 0;
    s->letters = PyUnicode_AsUTF8AndSize(given, &s->length);
    return s->letters != NULL;
}

static PyObject *query(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    kmerfilt_index *index;
    sequence s;
    PyObject *array_type, *context, *counts = NULL;
    call c;
    if (PyArg_ParseTuple(arguments, "O&O&OO", take_index, &index, take_sequence, &s, &array_type, &context))
        counts = PyObject_CallFunction(array_type, "n", s.length * (Py_ssize_t)sizeof(uint64_t));
    uint64_t *out = counts ? (uint64_t *)PyByteArray_AsString(counts) : NULL;
    return filled(counts, out && prepare(&c, KMERFILT_FILTER, context)
                              ? finish(&c, kmerfilt_query(index, s.letters, (size_t)s.length, out, &c.error))
                              : NULL);
}

static PyObject *match_labels(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    kmerfilt_index *index;
    sequence s;
    Py_ssize_t room;
    PyObject *context, *matches = NULL;
    call c;
    size_t count;
    if (PyArg_ParseTuple(arguments, "O&O&nO", take_index, &index, take_sequence, &s, &room, &context))
        matches = PyByteArray_FromStringAndSize(NULL, room * (Py_ssize_t)sizeof(kmerfilt_label_match));
    kmerfilt_label_match *out = matches ? (kmerfilt_label_match *)PyByteArray_AsString(matches) : NULL;
    if (!out || !prepare(&c, KMERFILT_FILTER, context))
        return filled(matches, NULL);
    matches = filled(matches, finish(&c, kmerfilt_match_labels(index, s.letters, (size_t)s.length,
                                                               kmerfilt_job_rule(c.job), out, (size_t)room,
                                                               &count, &c.error)));
    if (matches && count < (size_t)room &&
        PyByteArray_Resize(matches, (Py_ssize_t)(count * sizeof *out)) != 0)
        Py_CLEAR(matches);
    return matches;
}

/* The tuple keeps the reads while the call lasts. */
static bool take_reads(PyObject *reads, const char **letters, size_t *lengths)
{
    for (Py_ssize_t i = 0, count = PyTuple_Size(reads); i < count; i++) {
        sequence read;
        if (!take_sequence(PyTuple_GetItem(reads, i), &read))
            return false;
        letters[i] = read.letters;
        lengths[i] = (size_t)read.length;
    }
    return true;
}

static PyObject *match(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    kmerfilt_index *index;
    PyObject *reads, *context, *answers = NULL, *outcome = NULL;
    int cover;
    call c;
    if (!PyArg_ParseTuple(arguments, "O&O!pO", take_index, &index, &PyTuple_Type, &reads, &cover, &context))
        return NULL;
    size_t count = (size_t)PyTuple_Size(reads), *lengths = PyMem_Calloc(count, sizeof *lengths);
    const char **letters = PyMem_Calloc(count, sizeof *letters);
    if (!lengths || !letters)
        PyErr_NoMemory();
    else if (take_reads(reads, letters, lengths))
        answers = zeros(count * (cover ? sizeof(uint64_t) : sizeof(bool)));
    void *out = answers ? PyByteArray_AsString(answers) : NULL;
    if (out && prepare(&c, KMERFILT_FILTER, context))
        outcome = finish(&c, kmerfilt_match_many(index, letters, lengths, count, kmerfilt_job_rule(c.job),
                                                 kmerfilt_job_options(c.job), cover ? NULL : out,
                                                 cover ? out : NULL, &c.error));
    PyMem_Free((void *)letters);
    PyMem_Free(lengths);
    return filled(answers, outcome);
}

static PyObject *version(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments))
{
    return PyUnicode_FromString(kmerfilt_version());
}

PyMODINIT_FUNC PyInit__core(void);
PyMODINIT_FUNC PyInit__core(void)
{
    static PyMethodDef functions[] = {
        {"open", open_index, METH_VARARGS}, {"describe", describe, METH_O},
        {"label", label, METH_VARARGS},     {"setting", setting, METH_O},
        {"run", run, METH_VARARGS},         {"query", query, METH_VARARGS},
        {"match", match, METH_VARARGS},     {"match_labels", match_labels, METH_VARARGS},
        {"version", version, METH_NOARGS},  {0},
    };
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "kmerfilt._core", .m_methods = functions};
    return PyModuleDef_Init(&definition);
}
