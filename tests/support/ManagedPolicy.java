import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Limits of the kind that a managed cluster has. Some apply only to topics with certain names. */
public class ManagedPolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
        Map<String, String> settings = request.configs();
        if (Long.parseLong(settings.getOrDefault("segment.bytes", "52428800")) < 52428800) {
            throw new PolicyViolationException("segment.bytes must be at least 52428800");
        }
        if (request.topic().contains("fixed-segments")
                && settings.keySet().stream().anyMatch(key -> key.startsWith("segment."))) {
            throw new PolicyViolationException("segments cannot be configured");
        }
        if (request.topic().contains("short-retention") && "-1".equals(settings.get("retention.ms"))) {
            throw new PolicyViolationException("this plan keeps records for 7 days at most");
        }
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
