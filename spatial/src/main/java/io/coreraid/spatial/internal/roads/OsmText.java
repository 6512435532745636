package io.coreraid.spatial.internal.roads;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.files.TextFile;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.charset.Charset;
import java.util.zip.GZIPInputStream;

/** The text of an OpenStreetMap file, unpacked and decoded, with limits that bound its parser. */
final class OsmText extends Reader {
  static final long MAX_BYTES = 1L << 30;

  /** The parser holds a whole tag or comment in memory. */
  private static final int MAX_TOKEN_CHARS = 1 << 20;

  private final Reader text;
  private long chars;
  private long tokenStart;

  OsmText(InputStream file) throws IOException {
    InputStream in = new BufferedInputStream(file);
    byte[] head = peek(in);
    if (head.length >= 2 && head[0] == 0x1F && head[1] == (byte) 0x8B) {
      in = new BufferedInputStream(new GZIPInputStream(in));
      head = peek(in);
    }
    String magic = new String(head, ISO_8859_1);
    if (magic.contains("OSMHeader") || magic.startsWith("BZh")) {
      throw new StoreException.Invalid(
          "it is PBF or bzip2; convert it with 'osmium cat FILE -o roads.osm.gz'");
    }
    // Only ASCII matters here, so bytes of another code page may decode to anything.
    Charset charset = TextFile.charsetOf(head);
    if (new String(head, charset).startsWith("\uFEFF")) {
      in.skipNBytes("\uFEFF".getBytes(charset).length);
    }
    text = new InputStreamReader(in, charset);
  }

  /** The parser has finished with a token. */
  void nextToken() {
    tokenStart = chars;
  }

  @Override
  public int read(char[] into, int offset, int length) throws IOException {
    int count = text.read(into, offset, length);
    chars += Math.max(0, count);
    if (chars > MAX_BYTES || chars - tokenStart > MAX_TOKEN_CHARS) {
      throw new StoreException.Invalid(
          chars > MAX_BYTES ? "it unpacks to more than 1 GiB" : "a tag is longer than 1 MiB");
    }
    return count;
  }

  @Override
  public void close() throws IOException {
    text.close();
  }

  private static byte[] peek(InputStream in) throws IOException {
    in.mark(32);
    byte[] head = in.readNBytes(32);
    in.reset();
    return head;
  }
}
