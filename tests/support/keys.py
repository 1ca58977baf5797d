"""Keys that are made for one test run, as `ssh-keygen -t ed25519` writes them."""

from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from rules.rulings.signatures import spelled_key

KEYS = {name: Ed25519PrivateKey.generate() for name in ("Ann", "Bob", "Cy", "Stranger")}


def desk_table(*names, two=("adjust", "delist")):
    keys = "".join(
        f'{name} = "{spelled_key(KEYS[name].public_key())} {name}@desk"\n' for name in names
    )
    return f"\n[desk]\ntwo_signatures = {list(two)}\n[desk.keys]\n{keys}"


def key_file(folder, name, passphrase=None):
    lock = forms.NoEncryption()
    if passphrase:
        lock = forms.PrivateFormat.OpenSSH.encryption_builder().kdf_rounds(1).build(passphrase)
    path = folder / f"{name}.key"
    path.write_bytes(
        KEYS[name].private_bytes(forms.Encoding.PEM, forms.PrivateFormat.OpenSSH, lock)
    )
    return path
