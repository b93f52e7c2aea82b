"""Arrays as the bytes of each kind of file."""

from io import BytesIO

import h5py
import numpy as np
import scipy.io


def saved(write, *arguments, **options):
    file = BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def npy(array):
    return saved(np.save, array)


def npz(**arrays):
    return saved(np.savez_compressed, **arrays)


def mat5(**arrays):
    return saved(scipy.io.savemat, arrays)


def mat7(**arrays):
    return saved(scipy.io.savemat, arrays, do_compression=True)


def hdf5(fill):
    """A file with MATLAB's header, and whatever `fill` puts in it."""
    file = BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        fill(root)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + file.getvalue()[128:]


def mat73(**arrays):
    def fill(root):
        for name, array in arrays.items():
            array = np.atleast_2d(array).T
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            root.create_dataset(name, data=array, compression="gzip").attrs["MATLAB_class"] = np.bytes_("double")

    return hdf5(fill)
