// Reads what signal.py wrote.

/** Return the `fields` and the `columns` (arrays of doubles, by name) in a packed text. */
async function unpack(text) {
  const binary = atob(text);
  const deflated = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) deflated[i] = binary.charCodeAt(i);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());

  let at = bytes.indexOf("\n".charCodeAt(0)) + 1;
  const { fields, sizes } = JSON.parse(new TextDecoder().decode(bytes.subarray(0, at)));
  const columns = {};
  for (const [name, size] of Object.entries(sizes)) {
    const own = new Uint8Array(8 * size);
    for (let byte = 0; byte < 8; byte++) {
      for (let i = 0; i < size; i++) own[8 * i + byte] = bytes[at++];
    }
    columns[name] = new Float64Array(own.buffer);
  }
  return { fields, columns };
}
