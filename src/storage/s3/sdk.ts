// The parts of the AWS SDK that the tool uses. The build bundles them (scripts/bundle-sdk.js), so that users do not
// install the SDK, whose newer releases need a newer Node. Import them from "#aws-sdk", never from this file.
export {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  UploadPartCommand,
  UploadPartCopyCommand,
} from "@aws-sdk/client-s3";
