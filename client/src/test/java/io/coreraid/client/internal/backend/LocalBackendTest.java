package io.coreraid.client.internal.backend;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.api.ObjectApi;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LocalBackendTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  @Test
  void aDryRunPlansWhatTheRealRunCountsAndChangesNothing() throws IOException {
    Rig rig = Rig.real(directory, new Shape(9, 6, 3), 8192, 9);
    rig.put("kept", Noise.bytes(1, 6 * 8192));
    rig.put("gone", Noise.bytes(2, 6 * 8192));
    Backend backend = new LocalBackend(rig.engine);
    ObjectApi.Remove remove = new ObjectApi.Remove(Rig.BUCKET, "gone", false);
    ObjectApi.ListObjects list = new ObjectApi.ListObjects(Rig.BUCKET, null, null, null);

    Outcome<Names.Count> planned = backend.run(remove, true, Progress.NONE);
    assertThat(planned.bytesRead() + planned.bytesWritten()).isZero();
    assertThat(backend.query(list).objects())
        .extracting(ObjectSummary::name)
        .containsExactly("gone", "kept");

    Outcome<Names.Count> done = backend.run(remove, false, Progress.NONE);
    assertThat(done.result()).isEqualTo(planned.result());
    assertThat(done.bytesWritten()).isPositive().isEqualTo(planned.plan().get(0).bytesWritten());
    assertThat(backend.query(list).objects())
        .extracting(ObjectSummary::name)
        .containsExactly("kept");
  }
}
