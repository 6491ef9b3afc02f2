// Lets a kernel that has released the GIL be stopped by Ctrl-C or by the time limit.
#pragma once
#include <Python.h>

namespace pf {

class Meter {
 public:
  // `poll` is a borrowed callable that raises to stop the kernel, or None.
  void start(PyObject* poll) { poll_ = poll == Py_None ? nullptr : poll; }

  // Counts `work`, in rough nanoseconds. Gives -1, with a Python exception set, to stop.
  int tick(Py_ssize_t work) { return (left_ -= work) > 0 ? 0 : ask(); }

  int status() const { return stopped_ ? -1 : 0; }

 private:
  // Taking the GIL can cost another thread's whole switch interval, so it must be rare.
  static constexpr Py_ssize_t kInterval = 1 << 24;

  int ask() {
    if (!stopped_ && poll_) {
      PyGILState_STATE gil = PyGILState_Ensure();
      PyObject* result = PyErr_CheckSignals() < 0 ? nullptr : PyObject_CallNoArgs(poll_);
      stopped_ = result == nullptr;
      Py_XDECREF(result);
      PyGILState_Release(gil);
    }
    left_ = stopped_ ? 0 : kInterval;
    return status();
  }

  PyObject* poll_ = nullptr;
  Py_ssize_t left_ = kInterval;
  bool stopped_ = false;
};

}  // namespace pf
