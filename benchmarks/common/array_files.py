"""Arrays as the bytes of each kind of file."""

from io import BytesIO
from itertools import count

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
    """Dicts are structs. The elements of cells and struct arrays lie in #refs#, and are referred to."""

    def references(group, name, array):
        refs = group.file.require_group("#refs#")
        flat = [put(refs, str(next(numbers)), element).ref for element in array.T.flat]
        return group.create_dataset(name, data=np.array(flat, h5py.ref_dtype).reshape(array.T.shape))

    def put(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                put(item, field, inner)
        elif (array := np.atleast_2d(value)).dtype.names:
            item, kind = group.create_group(name), "struct"
            for field in array.dtype.names:
                references(item, field, array[field])
        elif array.dtype == object:
            item, kind = references(group, name, array), "cell"
        else:
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            item, kind = group.create_dataset(name, data=array.T, compression="gzip"), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    numbers = count()
    return hdf5(lambda root: [put(root, name, value) for name, value in arrays.items()])


def plain_hdf5(**arrays):
    """A name may be a path through groups."""
    file = BytesIO()
    with h5py.File(file, "w") as root:
        for name, array in arrays.items():
            root.create_dataset(name, data=array, compression="gzip" if np.ndim(array) else None)
    return file.getvalue()


def cell(*elements, shape=None):
    """MATLAB's cell array, filled in C order."""
    array = np.empty(len(elements), object)
    for number, element in enumerate(elements):
        array[number] = element
    return array.reshape(shape or (1, -1))


def structs(*elements):
    """MATLAB's struct array, from a dict for each element."""
    array = np.empty((1, len(elements)), [(name, object) for name in elements[0]])
    for number, element in enumerate(elements):
        array[0, number] = tuple(element.values())
    return array
