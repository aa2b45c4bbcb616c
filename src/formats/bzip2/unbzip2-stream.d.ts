declare module "unbzip2-stream/lib/bzip2.js" {
  type ReadBits = (count: number) => number;
  const bzip2: {
    header(bits: ReadBits): number;
    decompress(
      bits: ReadBits,
      write: (byte: number) => void,
      rows: Int32Array,
      size: number,
      crc: number,
    ): number | null;
  };
  export default bzip2;
}
