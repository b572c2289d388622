"""Texts that several of the server's tests send."""

import json

TURTLE = {"Content-Type": "text/turtle"}

_HUNDRED = " ".join(map(str, range(100)))


def cross_product(columns):
    """A pattern with 100 ** columns rows."""
    return " ".join(f"VALUES ?v{n} {{ {_HUNDRED} }}" for n in range(columns))


ENDLESS = f"SELECT (COUNT(*) AS ?n) {{ {cross_product(7)} }}"


def normal(mean, variance=1):
    fields = f'"weights":[1],"means":[{mean}],"covariances":[{variance}]'
    return f"""'{{"n_components":1,"dimensions":1,{fields}}}'^^uq:gmmLiteral"""


def _cloud(size):
    means = [[n % 7, n % 11, n % 13] for n in range(size)]
    fields = {"weights": [1 / size] * size, "means": means, "covariances": [1] * size}
    return f"'{json.dumps({'n_components': size, 'dimensions': 3, **fields})}'^^uq:gmmLiteral"


# Nearly all of its time goes into one call of a numerical kernel for each batch of rows.
SLOW_KERNEL = f"""SELECT (SUM(prob:jsd(?d, prob:scale(?d, 2 + ?v0 + ?v1 / 100))) AS ?sum) {{
    {cross_product(2)} BIND({_cloud(1000)} AS ?d) }}"""


def multipart(*parts):
    """The body and headers of an upload of (file name, media type, bytes) parts."""
    body = b"".join(
        f'--cut\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n'
        f"Content-Type: {media_type}\r\n\r\n".encode()
        + content
        + b"\r\n"
        for name, media_type, content in parts
    )
    return body + b"--cut--\r\n", {"Content-Type": "multipart/form-data; boundary=cut"}
