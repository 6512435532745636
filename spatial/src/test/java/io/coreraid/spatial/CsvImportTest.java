package io.coreraid.spatial;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.error.StoreException;
import io.coreraid.store.Attributes;
import io.coreraid.store.Point;
import io.coreraid.store.Store;
import io.coreraid.testing.Atlas;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Rig;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class CsvImportTest {
  private static final String CLEAN =
      "name,location:point,note,n\ncafé,\"60.17,24.94\",\"a, \"\"b\"\"; €\",3.5\nb,,,\n";

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Places places;
  private Attributes attributes;

  @BeforeEach
  void create() throws IOException {
    Rig rig = Atlas.create(directory);
    rig.putAll(Map.of("café", new byte[0], "b", new byte[0]));
    places = Atlas.open(rig);
    attributes = Store.open(rig.engine.directory().path()).attributes(Rig.BUCKET);
    attributes.set("b", Map.of("note", "kept"));
  }

  static Stream<byte[]> asSaved() {
    return Stream.of(
        CLEAN.getBytes(UTF_8),
        ("\uFEFF" + CLEAN.replace("\n", "\r\n")).getBytes(UTF_8),
        CLEAN.replace("\n", "\r").getBytes(Charset.forName("windows-1252")),
        ("\uFEFF" + CLEAN).getBytes(StandardCharsets.UTF_16BE),
        CLEAN.getBytes(StandardCharsets.UTF_16LE),
        "\uFEFFName\tLocation:Point\tNOTE\tn\r\ncafé\t60.17, 24.94\t\"a, \"\"b\"\"; €\"\t3.5\r\nb\t\t\t\r\n"
            .getBytes(StandardCharsets.UTF_16LE),
        "\n;;;;\n n ;\"name\";location:point;note;\n3,5;café;60.17,24.94;\"a, \"\"b\"\"; €\";\n;;;;\n\n;b"
            .getBytes(UTF_8),
        ("sep=,\r\n" + CLEAN).getBytes(UTF_8));
  }

  @ParameterizedTest
  @MethodSource("asSaved")
  void aFileWorksHoweverItWasSaved(byte[] file) throws IOException {
    assertThat(places.importCsv(new ByteArrayInputStream(file), null)).isEqualTo(1);
    assertThat(attributes.get("café"))
        .containsAllEntriesOf(
            Map.of(
                "location",
                new Point(60.17, 24.94),
                "note",
                "a, \"b\"; €",
                "n",
                new BigDecimal("3.5")));
    assertThat(attributes.get("b")).containsEntry("note", "kept");
  }

  @Test
  void anotherCodePageCanBeNamed() throws IOException {
    Charset cyrillic = Charset.forName("windows-1251");
    places.importCsv(new ByteArrayInputStream("name,note\nb,кафе".getBytes(cyrillic)), cyrillic);
    assertThat(attributes.get("b")).containsEntry("note", "кафе");
  }

  @Test
  void aBadRowIsNamedAndNothingChanges() throws IOException {
    String good = "name,note,at:point\nb,changed\n\n";
    Map<String, String> causes =
        new HashMap<>(
            Map.of(
                good + "café,x,\"91,0\"",
                "row 4: under at, '91,0' is not a point",
                good + "café,x,60.1,24.9",
                "put quotes around",
                good + "absent,x",
                "row 4: no object 'absent'",
                good + "b,again",
                "row 4: 'b' is also in row 2",
                good + "café,\"open",
                "row 4: a quoted cell",
                good + "café,x,,extra",
                "row 4: column 4 has a value but no header",
                good + ",x",
                "row 4: the name is empty",
                "file,note\nb,x",
                "row 1: the first row must hold the headers",
                "name,note,Note:text\nb,x,y",
                "row 1: two columns",
                "PK\3\4",
                "save it as CSV"));
    causes.put("name;n\nb;1.200\ncafé;3,5", "row 3: under n, the file has both 3,5 and 1.200");
    causes.forEach(
        (file, cause) ->
            assertThatThrownBy(
                    () -> places.importCsv(new ByteArrayInputStream(file.getBytes(UTF_8)), null))
                .isInstanceOf(StoreException.Invalid.class)
                .hasMessageContaining(cause));
    assertThat(attributes.get("b")).containsEntry("note", "kept");
  }

  @Test
  void aLabelThatLooksLikeANumberKeepsItsSpelling() throws IOException {
    places.importCsv(
        new ByteArrayInputStream("name,room,id,n,keywords\nb,3B,12E3,1.2E+3,5KB".getBytes(UTF_8)),
        null);
    assertThat(attributes.get("b"))
        .containsAllEntriesOf(Map.of("room", "3B", "id", "12E3", "n", 1200L, "keywords", "5KB"));
  }
}
