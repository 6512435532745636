package io.coreraid.service.internal.http;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.service.internal.config.Config;
import io.coreraid.testing.Noise;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.LongAdder;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(120)
class RequestBytesTest implements HttpFrontend.Handler {
  private final LongAdder direct = new LongAdder();
  private final LongAdder onHeap = new LongAdder();

  @Test
  void bodiesStayOffTheHeapAndApartThoughPipelinedOrAbandoned() throws Exception {
    HttpFrontend frontend = new HttpFrontend(Config.DEFAULTS, null, this);
    int port = frontend.listen(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    ExecutorService clients = Executors.newCachedThreadPool();
    try {
      List<Callable<Boolean>> all =
          IntStream.range(0, 6).<Callable<Boolean>>mapToObj(i -> () -> pipeline(port, i)).toList();
      for (Future<Boolean> each : clients.invokeAll(all)) {
        each.get();
      }
    } finally {
      clients.shutdown();
      frontend.close(Duration.ZERO);
    }
    // A head that lies across two reads is joined in a buffer of Netty's, with what follows it.
    assertThat(onHeap.sum()).isLessThan(direct.sum() / 20);
  }

  private static boolean pipeline(int port, int seed) throws IOException {
    Random random = new Random(seed);
    List<String> expected = new ArrayList<>();
    ByteArrayOutputStream requests = new ByteArrayOutputStream();
    for (int left = 40; left >= 0; left--) {
      byte[] body = Noise.bytes(random.nextLong(), random.nextInt(1 << random.nextInt(22)));
      String path = List.of("/all", "/all", "/some", "/none").get(left % 4);
      requests.write(
          "PUT %s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n%s\r\n"
              .formatted(path, body.length, left == 0 ? "Connection: close\r\n" : "")
              .getBytes(US_ASCII));
      requests.write(body);
      CRC32C crc = new CRC32C();
      crc.update(body, 0, path.equals("/all") ? body.length : 0);
      expected.add("crc=" + crc.getValue() + ";");
    }
    try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
      requests.writeTo(socket.getOutputStream());
      String answers = new String(socket.getInputStream().readAllBytes(), US_ASCII);
      assertThat(Pattern.compile("crc=\\d+;").matcher(answers).results().map(MatchResult::group))
          .containsExactlyElementsOf(expected);
    }
    return true;
  }

  @Override
  public void handle(Exchange exchange) {
    CRC32C crc = new CRC32C();
    try {
      if (exchange.rawPath().equals("/some")) {
        exchange.body().readNBytes(1000);
      } else if (exchange.rawPath().equals("/all")) {
        exchange
            .body()
            .transferTo(
                new BulkOutput() {
                  @Override
                  public void write(ByteBuffer bytes) {
                    (bytes.isDirect() ? direct : onHeap).add(bytes.limit());
                    crc.update(bytes.duplicate());
                  }
                });
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    exchange.send(200, "text/plain", "crc=" + crc.getValue() + ";");
  }

  @Override
  public boolean answerAtOnce(Exchange exchange) {
    return false;
  }

  @Override
  public void refuse(Exchange exchange, HttpError error) {
    exchange.send(503, "text/plain", "refused");
  }
}
