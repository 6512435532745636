package io.coreraid.hdfs.internal.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.RowId;
import java.io.IOException;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

class ProtectedFileTest {
  /** The bytes are worked out from docs/format.md, and frozen. */
  @Test
  void filesProtectedInPlaceKeepTheirFormat() throws IOException {
    ProtectedFile file =
        new ProtectedFile(
            9, "/a", "rs", new Shape(3, 2, 1), 3, 1, true, List.of(new RowId(300, 0)), Set.of());
    byte[] frozenFile =
        HexFormat.of().parseHex("022f61" + "027273" + "030201" + "030101" + "01ac0200");
    assertThat(file.toBytes()).isEqualTo(frozenFile);
    assertThat(ProtectedFile.of(9, frozenFile)).isEqualTo(file);

    ProtectedFile flagged =
        file.with(ProtectedFile.Flag.INDEXED, true).with(ProtectedFile.Flag.STEADY, true);
    assertThat(flagged.toBytes()).startsWith(frozenFile).endsWith(9).hasSize(frozenFile.length + 1);
    assertThat(ProtectedFile.of(9, flagged.toBytes())).isEqualTo(flagged);
  }
}
