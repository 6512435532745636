package io.coreraid.service.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Cell;
import io.coreraid.testing.Caller;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a client can make the service hold or wait for. */
class LimitsTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private static Socket connect(Served served) throws IOException {
    Socket socket = new Socket("127.0.0.1", URI.create(served.caller.url()).getPort());
    socket.setSoTimeout(60_000);
    return socket;
  }

  @Test
  void hostileOrHugeXmlIsRefused() throws Exception {
    try (Served served = Served.in(directory)) {
      served.put("kept", new byte[1]);
      Files.writeString(directory.resolve("name"), "kept");
      String one = "<Object><Key>kept</Key></Object>";
      Map<String, String> refusals =
          Map.of(
              "<!DOCTYPE d [<!ENTITY e SYSTEM '"
                      + directory.resolve("name").toUri()
                      + "'>]><Delete><Object><Key>&e;</Key></Object></Delete>",
                  "400 MalformedXML",
              "<Delete>" + one + "<Quiet>".repeat(20) + "</Quiet>".repeat(20) + "</Delete>",
                  "400 MalformedXML",
              "<Delete>" + one.repeat(1001) + "</Delete>", "400 MalformedXML",
              "<Delete>" + one, "400 MalformedXML",
              "<Delete>" + one + "<Object/></Delete>", "400 MalformedXML",
              "<Delete>" + one + " ".repeat(5 << 20) + "</Delete>", "400 MaxMessageLengthExceeded");
      for (Map.Entry<String, String> refusal : refusals.entrySet()) {
        assertThat(
                served
                    .caller
                    .send("POST /default?delete", refusal.getKey().getBytes(UTF_8))
                    .error())
            .isEqualTo(refusal.getValue());
      }
      assertThat(
              served
                  .caller
                  .send("GET /default/kept", new byte[0], "x-long", "x".repeat(20_000))
                  .status())
          .isEqualTo(431);
      assertThat(served.caller.get("/default/" + "x".repeat(20_000)).status()).isEqualTo(414);
      assertThat(served.get("kept")).hasSize(1);
    }
  }

  @Test
  void overloadGetsSlowDownWhileLivenessAnswers() throws Exception {
    try (Served served = Served.in(directory, "max-requests = 2")) {
      Caller.Wire put =
          served.caller.sign("PUT /default/slow", new byte[100], "Expect", "100-continue");
      try (Socket first = put.begin(0);
          Socket second = put.begin(0)) {
        assertThat(List.of(Caller.readHead(first), Caller.readHead(second)))
            .allMatch(head -> head.startsWith("HTTP/1.1 100"));
        assertThat(served.caller.get("/default").error()).isEqualTo("503 SlowDown");
        served.caller.get("/_coreraid/v1/live").ok();
        first.getOutputStream().write(put.body());
        assertThat(Caller.readHead(first)).startsWith("HTTP/1.1 200");
      }
      Served.eventually().until(() -> served.caller.get("/default/slow").status() == 200);
    }
  }

  @Test
  void aRefusedUploadIsNeverAskedForItsBody() throws Exception {
    try (Served served = Served.in(directory);
        Socket socket =
            served.caller.sign("PUT /absent/a", new byte[100], "Expect", "100-continue").begin(0)) {
      assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
          .startsWith("HTTP/1.1 404")
          .contains("NoSuchBucket");
    }
  }

  @Test
  void idleAndStalledConnectionsAreClosedAndLeaveNothing() throws Exception {
    try (Served served = Served.in(directory, "idle-timeout = 500ms");
        Socket silent = connect(served);
        Socket halfAHead = connect(served);
        Socket stalled =
            served.caller.sign("PUT /default/a", new byte[4_000_000]).begin(3_000_000)) {
      halfAHead.getOutputStream().write("GET / HTTP/1.1\r\nHost: x".getBytes(UTF_8));
      assertThat(silent.getInputStream().readAllBytes()).isEmpty();
      assertThat(new String(halfAHead.getInputStream().readAllBytes(), UTF_8))
          .doesNotContain(" 200 ");
      assertThat(new String(stalled.getInputStream().readAllBytes(), UTF_8))
          .contains("RequestTimeout");
      assertThat(served.rig.groups()).isEmpty();
    }
  }

  @Test
  void connectionsPastTheLimitAreClosed() throws Exception {
    try (Served served = Served.in(directory, "max-connections = 1", "idle-timeout = 1h");
        Socket first = served.caller.sign("HEAD /default", new byte[0]).begin(0)) {
      assertThat(Caller.readHead(first)).startsWith("HTTP/1.1 200");
      try (Socket second = connect(served)) {
        assertThat(second.getInputStream().read()).isEqualTo(-1);
      }
    }
  }

  @Test
  void aReaderThatStopsLosesItsConnection() throws Exception {
    try (Served first = Served.in(directory)) {
      first.put("a", new byte[20 << 20]);
    }
    Rig rig = new Rig(directory.resolve("store"), Rig.realWorld());
    try (Served served = new Served(rig, "max-connections = 1", "idle-timeout = 500ms");
        Socket stalled = served.caller.sign("GET /default/a", new byte[0]).begin(0)) {
      assertThat(Caller.readHead(stalled)).startsWith("HTTP/1.1 200");
      Served.eventually()
          .ignoreExceptions()
          .until(() -> served.caller.get("/default").status() == 200);
    }
  }

  @Test
  @Tag("slow")
  void aSlowReaderHoldsBackTheReadingAndKeepsItsVersion() throws Exception {
    byte[] bytes = Noise.bytes(1, 40 << 20);
    try (Served served = Served.in(directory, "check-interval = 50ms")) {
      served.put("a", bytes);
      try (Socket slow = served.caller.sign("GET /default/a", new byte[0]).begin(0)) {
        assertThat(Caller.readHead(slow)).startsWith("HTTP/1.1 200");
        for (int i = 0; i < 20; i++) {
          served.put("a", Noise.bytes(i, 1_200_000));
        }
        try (Connection catalog =
            DriverManager.getConnection("jdbc:sqlite:" + directory.resolve("store/catalog.db"))) {
          Served.eventually()
              .alias("the log can be cut")
              .until(
                  () -> {
                    try (ResultSet busy =
                        catalog.createStatement().executeQuery("PRAGMA wal_checkpoint(TRUNCATE)")) {
                      return busy.getInt(1) == 0;
                    }
                  });
        }
        assertThat(served.caller.metric("node_read_bytes_total{by=\"clients\"}"))
            .isLessThan(20 << 20);
        assertThat(Arrays.mismatch(slow.getInputStream().readNBytes(bytes.length), bytes))
            .isEqualTo(-1);
      }
      Served.eventually()
          .ignoreExceptions()
          .untilAsserted(() -> Invariants.assertNoLeak(served.rig));
    }
  }

  @Test
  void dataThatIsLostCutsTheAnswerShortAndIsNeverWrong() throws Exception {
    byte[] bytes = Noise.bytes(1, 3 * 18 * 65_536);
    try (Served served = Served.in(directory, Served.NO_UPKEEP)) {
      served.put("a", bytes);
      for (Cell cell : served.rig.groups().get(2).group().blocks().keySet()) {
        served.rig.stored(2, cell.row(), cell.column()).overwrite(0, new byte[0]);
      }
      try (Socket socket = served.caller.sign("GET /default/a", new byte[0]).begin(0)) {
        Caller.readHead(socket);
        byte[] start = socket.getInputStream().readAllBytes();
        assertThat(Arrays.mismatch(start, bytes)).isEqualTo(start.length);
      }
      assertThat(served.caller.send("GET /default/a", new byte[0], "Range", "bytes=-5").error())
          .isEqualTo("500 InternalError");
    }
  }

  @Test
  void aPatchPastTheLimitIsRefusedBeforeItsBody() throws Exception {
    try (Served served = Served.in(directory);
        Socket socket = connect(served)) {
      served.put("a", new byte[1]);
      Caller.Wire patch =
          served
              .caller
              .sign("PATCH /default/a?append", new byte[0])
              .with("Content-Length", "" + (6L << 30));
      StringBuilder head = new StringBuilder("PATCH /default/a?append HTTP/1.1\r\n");
      patch.headers().forEach((name, value) -> head.append(name + ": " + value + "\r\n"));
      socket.getOutputStream().write((head + "Expect: 100-continue\r\n\r\n").getBytes(UTF_8));
      assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
          .startsWith("HTTP/1.1 400")
          .contains("at most 5.0 GiB");
    }
  }
}
