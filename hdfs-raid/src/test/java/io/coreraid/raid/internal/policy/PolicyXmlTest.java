package io.coreraid.raid.internal.policy;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PolicyXmlTest {
  private static final String LATER =
      """
      <?xml version="1.0" encoding="UTF-8"?>
      <configuration>
        <policy name="base"><codecId>rs</codecId>
          <property><name>targetReplication</name><value> 2 </value><description>why</description></property>
        </policy>
        <policy name="cold"><srcPath prefix="/données/*"/><parentPolicy>base</parentPolicy>
          <property><name>coreraid.rows</name><value>4</value></property>
        </policy>
      </configuration>
      """;

  @TempDir Path directory;
  private final List<String> notes = new ArrayList<>();

  private List<Policy> read(byte[] bytes) throws IOException {
    return PolicyXml.read(
        Files.write(directory.resolve("raid.xml"), bytes), Codec.DEFAULTS, notes::add);
  }

  private List<Policy> read(String text) throws IOException {
    return read(text.getBytes(UTF_8));
  }

  @Test
  void bothShapesAndEveryWayOfSavingThemLoadAlike() throws IOException {
    List<Policy> clean = read(LATER);
    assertThat(clean)
        .singleElement()
        .extracting(Policy::prefix, Policy::goal)
        .containsExactly("/données/*", new Goal("rs", new Shape(14, 10, 4), 2, 0, 1));
    String older =
        """
        <configuration><SrcPath PREFIX="/données/*"><!-- older --><POLICY name="cold"><erasureCode>RS</erasureCode>
        <property><name>TARGETREPLICATION</name><value><![CDATA[2]]></value></property>
        <property><name>coreraid.rows</name><value>4</value></property></POLICY></SrcPath></configuration>\
        """;
    for (byte[] saved :
        List.of(
            older.getBytes(UTF_8),
            ("\uFEFF" + LATER.replace("\n", "\r\n")).getBytes(UTF_8),
            ("\n " + LATER).getBytes(UTF_8),
            LATER.getBytes(StandardCharsets.UTF_16),
            LATER.getBytes(StandardCharsets.UTF_16LE),
            LATER.replace("UTF-8", "ISO-8859-1").getBytes(ISO_8859_1))) {
      assertThat(read(saved)).isEqualTo(clean);
    }
    assertThatThrownBy(() -> read(LATER.getBytes(ISO_8859_1)))
        .hasMessageContaining("raid.xml:6: the prefix of <srcpath> is not UTF-8");
    assertThat(notes).isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      value = {
        "targetReplication|targetReplicaton|raid.xml:4: the property 'targetReplicaton' is not"
            + " understood",
        "<codecId>rs</codecId>|<codec>rs</codec>|raid.xml:3: <codec> is not understood",
        ">rs<|>lrc<|no codec 'lrc'",
        "> 2 <|>0<|targetReplication must be a whole number from 1 to 512",
        ">4<|>14<|coreraid.rows must be a whole number from 1 to 13",
        ">base<|>cold<|its own ancestor",
        ">base<|>other<|0 policies are named 'other'",
        "prefix=|path=|the attribute 'path' is not understood",
        "<configuration>|<configuration>stray|the text 'stray' is not understood",
        "</configuration>|``|not well-formed XML",
        "<configuration>|<!DOCTYPE configuration [<!ENTITY a 'b'>]><configuration>|a DOCTYPE is not"
            + " supported"
      })
  void whatIsNotUnderstoodIsNamedWithItsLine(String right, String wrong, String message) {
    assertThatThrownBy(() -> read(LATER.replace(right, wrong)))
        .isInstanceOf(StoreException.Invalid.class)
        .hasMessageContaining(message);
  }

  @Test
  void theHigherPriorityAndThenTheLowerReplicationIsStronger() throws IOException {
    String policy =
        "<policy name='%s%d'><srcPath"
            + " prefix='/a'/><codecId>%1$s</codecId><property><name>targetReplication</name><value>%2$d</value></property></policy>";
    assertThat(
            read(
                    "<configuration>"
                        + policy.formatted("xor", 1)
                        + policy.formatted("rs", 2)
                        + policy.formatted("rs", 1)
                        + "</configuration>")
                .stream()
                .sorted(Policy.STRONGEST_FIRST))
        .extracting(Policy::name)
        .containsExactly("rs1", "rs2", "xor1");
  }

  @Test
  void codecsLoadAsHdfsRaidWroteThem() throws IOException {
    String json =
        "[ { \"id\" : \"xor\", \"parity_dir\" : \"/raid\", \"stripe_length\" : 10,"
            + " \"parity_length\" : \"1\", \"priority\" : 100, \"erasure_code\" :"
            + " \"org.apache.hadoop.raid.XORCode\", \"description\" : \"a, ]\","
            + " \"simulate_block_fix\" : false, }, ]";
    assertThat(CodecsJson.parse(json, "it", notes::add)).containsExactly(Codec.DEFAULTS.get(1));
    assertThat(
            CodecsJson.parse(json.replace("XORCode", "SimpleRegeneratingCode"), "it", notes::add)
                .get(0)
                .readable())
        .isFalse();
    assertThat(notes)
        .anyMatch(note -> note.contains("simulate_block_fix has no effect"))
        .anyMatch(note -> note.contains("cannot be used"));
    assertThatThrownBy(
            () -> CodecsJson.parse(json.replace("priority", "priorty"), "it", notes::add))
        .hasMessageContaining("unknown field 'priorty'");
    assertThatThrownBy(() -> CodecsJson.parse(json.substring(0, 30), "it", notes::add))
        .hasMessageContaining("is not JSON");
  }
}
