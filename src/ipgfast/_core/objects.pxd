"""Makes Python objects directly, where their constructors would cost more than a round does."""

from cpython.object cimport PyTypeObject
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_SET_ITEM


cdef extern from "Python.h":
    object PyType_GenericAlloc(PyTypeObject *, Py_ssize_t)
    int PyObject_GenericSetDict(object, object, void *) except -1
    object new_tuple_of "PyTuple_Type.tp_new"(PyTypeObject *, object, void *)


cdef inline object assembled(type kind, dict fields):
    """An instance of a plain class, even a frozen one, that takes over all its fields unchecked."""
    made = PyType_GenericAlloc(<PyTypeObject *>kind, 0)
    PyObject_GenericSetDict(made, fields, NULL)
    return made


cdef inline object named_tuple(type kind, tuple items):
    arguments = (items,)
    return new_tuple_of(<PyTypeObject *>kind, arguments, NULL)


cdef inline void put(new_tuple, Py_ssize_t i, item) noexcept:
    """Fill a place of a tuple that nobody has seen yet."""
    Py_INCREF(item)
    PyTuple_SET_ITEM(new_tuple, i, item)
